"""A table for LaTeX, in which users' text stays text. It needs only the booktabs package."""

import re
import unicodedata
from dataclasses import replace
from typing import NamedTuple

from dcbench.common.files import printable
from dcbench.display.formats import fits
from dcbench.display.table import Best, Name, Table

# What a page of the article class holds, in \footnotesize type and in \small type.
_CHARACTERS_PER_LINE = 80
_CHARACTERS_IN_SMALL_TYPE = 66
_ROWS_PER_PAGE = 44
_POINTS_PER_LINE = 345
_POINTS_PER_CHARACTER = 4.7
# The parts of a number's entry that are set as mathematics.
_MARKS = re.compile(r"^[*\N{DAGGER}]+")
_EXPONENT = re.compile(r"(?<=\d)e([-+]?\d+)")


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
    "\N{PLUS-MINUS SIGN}": r"$\pm$",
    "\N{LESS-THAN OR EQUAL TO}": r"$\le$",
    "\N{GREATER-THAN OR EQUAL TO}": r"$\ge$",
    "\N{SCRIPT SMALL L}": r"$\ell$",
    # At the start of a row these would be read as arguments of the \\ before them.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}


class LatexTable(NamedTuple):
    """A table, or as much of one as fits a page.

    Attributes
    ----------
    name : str
        The stem of its file.
    tabular : str
        The bare `tabular`, under comments that give the title and the notes.
    floating : str
        The same in a `table` environment, with a caption and a label.
    """

    name: str
    tabular: str
    floating: str


def latex_tables(table: Table, name: str, document: str) -> list[LatexTable]:
    """Write a table in LaTeX, in numbered parts if it overflows a page.

    `name` is its file's stem. Its label has `document` before that, as a paper may draw on several.
    """
    prefix = re.sub(r"[^A-Za-z0-9]+", "-", document)
    table = replace(table, title=table.title.removeprefix(f"{document}: "))
    parts = []
    for panel in table.panels(lambda panel: fits(panel, _CHARACTERS_PER_LINE)):
        for first in range(0, len(panel.rows), _ROWS_PER_PAGE):
            parts.append(replace(panel, rows=panel.rows[first : first + _ROWS_PER_PAGE]))
    if len(parts) == 1:
        return [_latex_table(parts[0], name, prefix)]
    tables = []
    for position, part in enumerate(parts, start=1):
        titled = replace(part, title=f"{table.title} (part {position} of {len(parts)})")
        tables.append(_latex_table(titled, f"{name}_part{position}", prefix))
    return tables


def _latex_table(table: Table, name: str, prefix: str) -> LatexTable:
    alignment = "".join("l" if is_text else "r" for is_text in table.text_columns())
    tabular = [
        rf"\begin{{tabular}}{{@{{}}{alignment}@{{}}}}",
        r"\toprule",
        *_group_lines(table),
        _line(list(map(_text, table.header))),
        r"\midrule",
        *(_line(list(map(_entry, row))) for row in table.rows),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    size = r"\small\setlength{\tabcolsep}{4pt}"
    if not fits(table, _CHARACTERS_IN_SMALL_TYPE):
        size = rf"\footnotesize\setlength{{\tabcolsep}}{{{_padding(table)}pt}}"
    floating = [
        *_comments(table.notes),
        r"\begin{table}[htbp]",
        r"\centering\setlength{\belowcaptionskip}{4pt}",
        rf"\caption{{{_escaped(table.title)}.}}",
        rf"\label{{tab:{prefix}:{name}}}",
        size,
        *tabular,
        r"\end{table}",
    ]
    bare = [*_comments([table.title, *table.notes]), *tabular]
    return LatexTable(name, "\n".join(bare) + "\n", "\n".join(floating) + "\n")


def _padding(table: Table) -> int:
    """Return the points that a page can spare on each side of a column, from 2 to 4."""
    characters = sum(
        max(map(len, column)) for column in zip(table.header, *table.rows, strict=True)
    )
    spare = _POINTS_PER_LINE - _POINTS_PER_CHARACTER * characters
    return min(max(int(spare / (2 * len(table.header))), 2), 4)


def _comments(sentences: list[str]) -> list[str]:
    # A line break in a user's text would end the comment.
    return ["% " + " ".join(printable(sentence).split()) for sentence in sentences]


def _group_lines(table: Table) -> list[str]:
    """Return the row of group headings and the rules under them, if the table has groups."""
    if not any(table.groups):
        return []
    headings = []
    rules = []
    for heading, columns in table.spans():
        headings.append(rf"\multicolumn{{{len(columns)}}}{{c}}{{{_text(heading)}}}")
        if heading:
            rules.append(rf"\cmidrule(lr){{{columns[0] + 1}-{columns[-1] + 1}}}")
    return [_line(headings), "".join(rules)]


def _line(entries: list[str]) -> str:
    return " & ".join(entries) + r" \\"


def _entry(entry: str) -> str:
    if isinstance(entry, Name):
        return _text(entry)
    latex = _EXPONENT.sub(_power_of_ten, _escaped(_MARKS.sub("", entry)))
    if isinstance(entry, Best):
        bold_mathematics = r"\boldmath " if "$" in latex else ""
        latex = rf"\textbf{{{bold_mathematics}{latex}}}"
    marks = _MARKS.match(entry)
    if marks:
        latex = "$^{" + marks[0].replace("\N{DAGGER}", r"\dagger") + "}$" + latex
    return latex


def _power_of_ten(exponent: re.Match[str]) -> str:
    return rf"${{\cdot}}10^{{{int(exponent[1])}}}$"


def _text(text: str) -> str:
    if isinstance(text, Name) and text.latex is not None:
        return f"{{{text.latex}}}"
    return _escaped(text)


def _escaped(text: str) -> str:
    one_line = printable(text).replace("\n", " ")
    text = "".join(_ESCAPES.get(character, character) for character in one_line)
    text = re.sub(r"-(?=-)", "-{}", text)  # LaTeX would join two hyphens into a dash
    return re.sub(r"^-(?=\d)", "$-$", text)  # the sign of a negative number


def with_suffix(latex: str, text: str) -> str:
    """Join a user's markup and plain text, as for a label with a swept parameter after it."""
    return latex + _escaped(text)
