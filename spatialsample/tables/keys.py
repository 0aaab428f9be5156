"""The forms in which single ids and labels are compared. This module loads no other library."""

import re
import unicodedata
from numbers import Integral, Real

#: The characters that a workbook, KML or GPX cannot hold. We write a space for each.
NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
#: The soft hyphen, and the spaces and joiners of zero width.
_INVISIBLE = re.compile(r"[\u00ad\u200b\u2060\ufeff]")


def fold(name: object) -> str:
    """The form in which names are compared: in lower case, and without stray spaces.

    >>> fold(" Village  NAME")
    'village name'
    """
    text = NOT_IN_XML.sub(" ", str(name))
    words = unicodedata.normalize("NFC", text).split()
    return " ".join(words).casefold()


def answer_form(answer: object) -> str:
    """The form in which typed answers are compared: as `fold` has it, and with Y for yes.

    >>> answer_form(" Y"), answer_form("No")
    ('yes', 'no')
    """
    text = fold(answer)
    return {"y": "yes", "n": "no"}.get(text, text)


def as_it_looks(text: str) -> str:
    """Reduce a label to a form that ignores case, spacing and Unicode form.

    Two labels that a reader would take for the same give the same result.

    >>> as_it_looks(" NORTH\xa0 Goa") == as_it_looks("North Goa")
    True
    """
    text = _INVISIBLE.sub("", text)
    text = NOT_IN_XML.sub(" ", text)
    text = unicodedata.normalize("NFKC", text)
    return " ".join(text.casefold().split())


def key(code: object) -> str:
    """Write a code as trimmed text, which is the form in which codes are compared.

    A whole number loses its decimal point. Leading zeros in text are kept.

    >>> key(18), key(18.0), key(" 018 ")
    ('18', '18', '018')
    """
    if isinstance(code, Real) and not isinstance(code, Integral):
        number = float(code)
        if number.is_integer():
            return str(int(number))
    return str(code).strip()
