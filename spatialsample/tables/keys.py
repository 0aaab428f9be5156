"""The form in which ids and labels are compared. It loads no other library."""

from numbers import Integral, Real


def key(code: object) -> str:
    """A code as text, the form in which codes are compared.

    >>> key(18), key(18.0), key(" 018 ")
    ('18', '18', '018')
    """
    if isinstance(code, Real) and not isinstance(code, Integral) and float(code).is_integer():
        return str(int(float(code)))
    return str(code).strip()
