"""A table for a web page, with links that save it as CSV or LaTeX. Users' text stays text."""

import base64
from html import escape

from dcbench.common.files import printable
from dcbench.display.formats import as_csv
from dcbench.display.latex import latex_tables
from dcbench.display.table import Best, Table


def as_html(table: Table, name: str, document: str) -> str:
    """Write a table, its notes, and links to files. The names are as for `latex_tables`.

    `data-keys` counts the columns that name a row, so that a script can split a wide table.
    """
    is_text = table.text_columns()
    head = _row("th", table.header, is_text)
    if any(table.groups):
        head = _group_row(table) + head
    body = "".join(_row("td", row, is_text) for row in table.rows)
    latex = "\n".join(part.floating for part in latex_tables(table, name, document))
    links = [_link("CSV", f"{name}.csv", as_csv(table)), _link("LaTeX", f"{name}.tex", latex)]
    return (
        f'<div class="table"><table data-keys="{table.keys}">'
        f"<caption>{_text(table.title)}</caption>"
        f"<thead>{head}</thead><tbody>{body}</tbody></table></div>"
        f'<p class="note">{_text(" ".join(table.notes))}</p>'
        f'<p class="save">Save as {" ".join(links)}</p>'
    )


def _group_row(table: Table) -> str:
    cells = []
    for heading, columns in table.spans():
        style = ' class="group"' if heading else ""
        cells.append(f'<th colspan="{len(columns)}"{style}>{_text(heading)}</th>')
    return f"<tr>{''.join(cells)}</tr>"


def _row(tag: str, entries: list[str], is_text: list[bool]) -> str:
    cells = []
    for entry, goes_left in zip(entries, is_text, strict=True):
        style = ' class="text"' if goes_left else ""
        content = _text(entry)
        if isinstance(entry, Best):
            content = f"<b>{content}</b>"
        cells.append(f"<{tag}{style}>{content}</{tag}>")
    return f"<tr>{''.join(cells)}</tr>"


def _link(text: str, file: str, content: str) -> str:
    encoded = base64.b64encode(content.encode(errors="backslashreplace")).decode()
    return f'<a download="{file}" href="data:application/octet-stream;base64,{encoded}">{text}</a>'


def _text(text: str) -> str:
    return escape(printable(text))
