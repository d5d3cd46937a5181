"""Whole numbers as people, R and spreadsheets write them.

7000   7000.0   7e+03   7.00E+03   7,000   7 000   7'000   7000,0      are all 7000
7.000                                                                  may be 7 or 7000
"""

import re
from decimal import Decimal

_GROUPED = re.compile(r"[1-9][0-9]{0,2}([,.'_ \xa0\u2009\u202f\u2019])[0-9]{3}(\1[0-9]{3})*")
_WITH_ONE_DOT = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{3}")
_ZERO_FRACTION = re.compile(r"[.,]0{1,2}$")
_DECIMAL = re.compile(r"\+?[0-9]+([.,][0-9]*)?([eE][+-]?[0-9]{1,2})?")
_MAX_LENGTH = 30


def whole_number(text: str) -> int | None:
    """Return None unless the text is surely one whole number, of 0 or more."""
    text = text.strip()
    if len(text) > _MAX_LENGTH:
        return None
    if text.isdecimal():
        return int(text)
    if _WITH_ONE_DOT.fullmatch(text):
        return None
    if grouped := _GROUPED.fullmatch(_ZERO_FRACTION.sub("", text)):
        return int(grouped[0].replace(grouped[1], ""))
    if not _DECIMAL.fullmatch(text):
        return None
    value = Decimal(text.replace(",", "."))
    return int(value) if value == int(value) else None
