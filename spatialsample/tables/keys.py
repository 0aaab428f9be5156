"""The form in which ids and labels are compared. It loads no other library."""

import re
import unicodedata
from numbers import Integral, Real

#: What a workbook, KML or GPX cannot hold. We write a space for each.
NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_UNSEEN = re.compile(r"[\u00ad\u200b\u2060\ufeff]")


def as_it_looks(text: str) -> str:
    """Without the case, spacing and Unicode form that do not tell two labels apart.

    >>> as_it_looks(" NORTH\xa0 Goa") == as_it_looks("North Goa")
    True
    """
    plain = unicodedata.normalize("NFKC", NOT_IN_XML.sub(" ", _UNSEEN.sub("", text)))
    return " ".join(plain.casefold().split())


def key(code: object) -> str:
    """A code as text, the form in which codes are compared.

    >>> key(18), key(18.0), key(" 018 ")
    ('18', '18', '018')
    """
    if isinstance(code, Real) and not isinstance(code, Integral) and float(code).is_integer():
        return str(int(float(code)))
    return str(code).strip()
