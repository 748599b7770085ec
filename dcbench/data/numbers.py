"""Numbers as people spell them: 1,234.5 or 1.234,5 or 12 % or (3)."""

import math
import re
import unicodedata
from collections.abc import Iterable

from dcbench.data.grid import Number

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "null", "none", "<na>", "missing", "?", ".", "..", "-", "--"}
    | {"\u2013", "\u2014", "#n/a", "#div/0!", "#value!", "#num!", "#null!", "#ref!", "\\n"}
)

_CURRENCY = r"[$€£¥₹]|(?:USD|EUR|GBP|CHF)"
_DECORATED = re.compile(
    rf"(?P<sign>[-+]?)\s*(?:{_CURRENCY})?\s*(?P<late_sign>[-+]?)"
    r"(?P<digits>[.,]?\d(?:[\d.,'\u2019\s]*[\d.,])?)(?P<exponent>[eE][-+]?\d+)?"
    rf"\s*(?:(?P<percent>%)|{_CURRENCY})?(?P<last_sign>-?)"
)


def _plain(decimal: str, group: str) -> re.Pattern[str]:
    thousands = rf"[1-9]\d{{0,2}}(?:[{group}'\u2019\s]\d{{3}})+"
    lakhs = rf"[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    whole = rf"(?:\d*|{thousands}|{lakhs})"
    return re.compile(rf"{whole}(?:{decimal}\d*)?")


_PLAIN = {".": _plain(r"\.", ","), ",": _plain(",", r"\.")}


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def parse_number(cell: str, decimal: str) -> float | None:
    """The value with this decimal mark, NaN if it is missing, or None if it is no number."""
    if isinstance(cell, Number):
        return float(cell)
    if is_missing(cell):
        return math.nan
    text = unicodedata.normalize("NFKC", cell)
    text = text.replace("\u2212", "-").replace("\u2013", "-").lstrip("'=").strip('"')
    if text.lstrip("+-").lower() in ("inf", "infinity"):
        return -math.inf if text.startswith("-") else math.inf
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    match = _DECORATED.fullmatch(text)
    if not match or not _PLAIN[decimal].fullmatch(match["digits"]):
        return None
    sign = match["sign"] + match["late_sign"] + match["last_sign"]
    if len(sign) > 1:
        return None
    digits = re.sub(rf"[^\d{decimal}]", "", match["digits"]).replace(decimal, ".")
    value = float(sign + digits + (match["exponent"] or ""))
    return value / 100 if match["percent"] else value


def decimal_marks(cells: Iterable[str]) -> dict[str, str]:
    """Each mark that some cell can be read with alone, and the first such cell.

    Under "?" is the first cell, such as 1,234, that the two marks read differently.
    """
    found: dict[str, str] = {}
    for cell in cells:
        if ("," in cell or "." in cell) and not isinstance(cell, Number) and not is_missing(cell):
            point, comma = parse_number(cell, "."), parse_number(cell, ",")
            if point != comma:
                found.setdefault("." if comma is None else "," if point is None else "?", cell)
    return found
