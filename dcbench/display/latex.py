"""A table for LaTeX, in which users' text stays text. It needs only the booktabs package."""

import re
import unicodedata
from dataclasses import replace

from dcbench.common.files import printable
from dcbench.display.formats import fits
from dcbench.display.table import Best, Table

# What \small type holds on a page of the article class.
_CHARACTERS_PER_LINE = 80
_ROWS_PER_PAGE = 44


def _greek_commands() -> dict[str, str]:
    """Map each Greek letter for which LaTeX has a command to that command."""
    commands = {}
    for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ":
        # Unicode's name is like GREEK SMALL LETTER ALPHA, and spells lambda without the b.
        name = unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
        if letter.isupper():
            name = name.capitalize()
        commands[letter] = f"$\\{name}$"
    return commands


_ESCAPES = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **_greek_commands(),
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "\N{DAGGER}": r"\dag{}",
    "\N{MINUS SIGN}": "$-$",
    "\N{LESS-THAN OR EQUAL TO}": r"$\le$",
    "\N{GREATER-THAN OR EQUAL TO}": r"$\ge$",
    "\N{SCRIPT SMALL L}": r"$\ell$",
    # At the start of a row these would be read as arguments of the \\ before them.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}


def as_latex(table: Table) -> str:
    """Write a table as LaTeX floats: one, or one for each part if it overflows a page."""
    parts = []
    for panel in table.panels(lambda panel: fits(panel, _CHARACTERS_PER_LINE)):
        for first in range(0, len(panel.rows), _ROWS_PER_PAGE):
            parts.append(replace(panel, rows=panel.rows[first : first + _ROWS_PER_PAGE]))
    floats = []
    for position, part in enumerate(parts, start=1):
        title = table.title
        if len(parts) > 1:
            title += f" (part {position} of {len(parts)})"
        floats.append(_float(part, title))
    return "\n".join(floats)


def _float(table: Table, title: str) -> str:
    caption = _escaped(" ".join([f"{title}.", *table.notes]))
    alignment = "".join("l" if is_text else "r" for is_text in table.text_columns())
    lines = [
        r"\begin{table}[htbp]",
        r"\centering\small\setlength{\tabcolsep}{3pt}\setlength{\belowcaptionskip}{4pt}",
        rf"\caption{{{caption}}}",
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        *_group_lines(table),
        _row(table.header),
        r"\midrule",
        *map(_row, table.rows),
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _group_lines(table: Table) -> list[str]:
    """Return the row of group headings and the rules under them, if the table has groups."""
    if not any(table.groups):
        return []
    headings = []
    rules = []
    for heading, columns in table.spans():
        headings.append(rf"\multicolumn{{{len(columns)}}}{{c}}{{{_escaped(heading)}}}")
        if heading:
            rules.append(rf"\cmidrule(lr){{{columns[0] + 1}-{columns[-1] + 1}}}")
    return [" & ".join(headings) + r" \\", "".join(rules)]


def _row(entries: list[str]) -> str:
    return " & ".join(map(_entry, entries)) + r" \\"


def _entry(entry: str) -> str:
    if isinstance(entry, Best):
        return rf"\textbf{{{_escaped(entry)}}}"
    return _escaped(entry)


def _escaped(text: str) -> str:
    text = "".join(_ESCAPES.get(character, character) for character in printable(text))
    text = re.sub(r"-(?=-)", "-{}", text)  # LaTeX would join two hyphens into a dash
    return re.sub(r"^-(?=\d)", "$-$", text)  # the sign of a negative number
