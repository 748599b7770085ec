"""Numbers as people spell them: 1,234.5 or 1.234,5 or 12 % or (3)."""

import math
import re
import string
import unicodedata
from collections.abc import Mapping

Cell = str | float
"""Text, or a number that the file stores as one, so that its spelling is not in doubt."""

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "null", "none", "<na>", "missing", "?", ".", "..", "-", "--"}
    | {"\u2013", "\u2014", "#n/a", "#div/0!", "#value!", "#num!", "#null!", "#ref!", "\\n"}
    | {f".{letter}" for letter in string.ascii_lowercase + "_"}  # as Stata and SAS write them
)

# A column with no more distinct values than this may be categories, however they are spelt.
FEW_VALUES = 10

_MINUS_SIGN = "\u2212"
_EN_DASH = "\u2013"
_ACCOUNTING_ENDINGS = ("-", _MINUS_SIGN, _EN_DASH, ")")

_CURRENCY = r"[$€£¥₹]|(?:USD|EUR|GBP|CHF)"
# Digits with all that may surround them. The sign may stand in any one of three places.
_DECORATED = re.compile(
    rf"(?P<sign>[-+]?)\s*(?:{_CURRENCY})?\s*(?P<sign_after_currency>[-+]?)"
    r"(?P<digits>[.,]?\d(?:[\d.,'\u2019\s]*[\d.,])?)(?P<exponent>[eE][-+]?\d+)?"
    rf"\s*(?:(?P<percent>%)|{_CURRENCY})?(?P<final_sign>-?)"
)
_BOUND = re.compile(
    r"^(?:[<>≤≥]=?|=[<>]|[~≈]|(?:less|more) than|under|over)\s*"
    r"|(?<!\s)\s*(?:[-+*]|(?:or|and) (?:more|less|over|under|above|below))$",
    re.IGNORECASE,
)
# Not detected, below the limit of detection or of quantification, or a trace.
_LAB_CODE = re.compile(r"<? ?(n\.?d\.?|bdl|b?lo[dq]|blq|tr(ace)?)", re.IGNORECASE)


def _grouped_digits(decimal: str, group: str) -> re.Pattern[str]:
    """Digits with no groups, with groups of three, or grouped as in India: 12,34,567."""
    thousands = rf"[1-9]\d{{0,2}}(?:[{group}'\u2019\s]\d{{3}})+"
    lakhs = rf"[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    return re.compile(rf"(?:\d*|{thousands}|{lakhs})(?:{decimal}\d*)?")


# Both are keyed by the decimal mark.
_BARE = {mark: re.compile(rf"-?[0-9]+([{mark}][0-9]+)?") for mark in ".,"}
_GROUPED_DIGITS = {".": _grouped_digits(r"\.", ","), ",": _grouped_digits(",", r"\.")}


def as_text(cell: Cell) -> str:
    """Return a cell as text. A stored whole number gets no .0, and NaN is empty."""
    if isinstance(cell, str):
        return cell
    if math.isnan(cell):
        return ""
    return repr(cell).removesuffix(".0")


def is_missing(cell: Cell) -> bool:
    """Tell whether a cell is empty, or holds a marker such as NA."""
    if isinstance(cell, str):
        return cell.lower() in MISSING
    return math.isnan(cell)


def is_numeric(cell: Cell) -> bool:
    """Tell whether a cell is a number with either decimal mark."""
    return not is_missing(cell) and any(parse_number(cell, mark) is not None for mark in ".,")


def without_bound(cell: str) -> str:
    """Return the number in <1, 3+ or "65 and over"."""
    return _BOUND.sub("", cell)


def is_code(cell: Cell) -> bool:
    """Tell whether a cell is a number, a bound, or a word for what was too small to measure."""
    text = as_text(cell)
    return is_numeric(without_bound(text)) or bool(_LAB_CODE.fullmatch(text))


def parse_number(cell: Cell, decimal: str) -> float | None:
    """Return the value with this decimal mark, NaN if it is missing, or None if it is no number."""
    if not isinstance(cell, str):
        return cell
    if _BARE[decimal].fullmatch(cell):
        return float(cell.replace(",", "."))
    if is_missing(cell):
        return math.nan

    text = unicodedata.normalize("NFKC", cell)
    text = text.replace(_MINUS_SIGN, "-").replace(_EN_DASH, "-")
    text = text.lstrip("'=").strip('"')  # a spreadsheet keeps a number as text with '5 or ="5"
    if text.lstrip("+-").lower() in ("inf", "infinity"):
        return -math.inf if text.startswith("-") else math.inf
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"

    match = _DECORATED.fullmatch(text)
    if not match or not _GROUPED_DIGITS[decimal].fullmatch(match["digits"]):
        return None
    sign = match["sign"] + match["sign_after_currency"] + match["final_sign"]
    if len(sign) > 1:
        return None
    digits = re.sub(rf"[^\d{decimal}]", "", match["digits"]).replace(decimal, ".")
    value = float(sign + digits + (match["exponent"] or ""))
    if match["percent"]:
        return value / 100
    return value


def mixed_units(value_of: Mapping[Cell, float | None]) -> list[str]:
    """Return the doubts about a column whose distinct cells have these values."""
    # Zero is the same in any unit, so it does not count. Nor does NaN, which is not above 0.
    amounts = [as_text(cell) for cell, value in value_of.items() if value and abs(value) > 0]
    doubts = []
    if 0 < sum("%" in amount for amount in amounts) < len(amounts):
        doubts.append("Only some numbers have a percent sign; 5% was read as 0.05, and 5 as 5")
    if len(set(re.findall(_CURRENCY, " ".join(amounts)))) > 1:
        doubts.append("Amounts in several currencies were read as if in one")
    return doubts


def has_accounting_sign(cell: Cell) -> bool:
    """Tell a cell such as 5- or (5): negative in a ledger, but elsewhere a band or a code."""
    return isinstance(cell, str) and cell.endswith(_ACCOUNTING_ENDINGS) and not is_missing(cell)


def is_ledger(value_of: Mapping[Cell, float | None], rows: int) -> bool:
    """Tell whether a column holds amounts of either sign, and not bands such as 20-.

    Parameters
    ----------
    value_of : mapping
        The value of each distinct cell, with 5- and (5) read as -5. At least one is such a cell.
    rows : int
        The length of the column.
    """
    amounts = {cell: value for cell, value in value_of.items() if value and not math.isnan(value)}
    marked = [-value for cell, value in amounts.items() if has_accounting_sign(cell)]
    unmarked = [value for cell, value in amounts.items() if not has_accounting_sign(cell)]
    if any(value < 0 for value in unmarked):
        return False  # the column has another way to write a negative number
    look_measured = any(re.search(r"[.,$€£]", as_text(cell)) for cell in amounts)
    are_mostly_distinct = 2 * len(amounts) > rows
    if not unmarked:
        return look_measured and are_mostly_distinct
    # The bands of a scale lie all above or all below its single values.
    ranges_overlap = min(marked) <= max(unmarked) and min(unmarked) <= max(marked)
    if look_measured:
        return ranges_overlap or are_mostly_distinct
    return ranges_overlap and (len(amounts) > FEW_VALUES or are_mostly_distinct)
