"""A Sphinx extension that fills in the pages under reference/ from the source.

A line such as "- `dcbench.solve`" becomes that name's docstring. The pages of the commands, the
algorithms and the problems get a section for each one that exists. A quoted paragraph is a note for
readers of the plain file, and is left out.
"""

import inspect
import pkgutil
import re
import textwrap
from collections.abc import Iterable
from typing import Any

import typer
from sphinx.application import Sphinx
from sphinx.ext.napoleon.docstring import NumpyDocstring

import dcbench._library  # noqa: F401  It registers what is built in.
from dcbench.cli import app as command_line
from dcbench.common.parameters import REQUIRED, Parameter
from dcbench.dc.registry import ALGORITHMS, PROBLEMS, Entry

_PLAIN_FILE_NOTE = re.compile(r"^> .*\n", re.MULTILINE)
_LISTED_NAME = re.compile(r"^- `(dcbench\.[\w.]+)`$", re.MULTILINE)
# The methods that are public. The others serve dcbench itself, and may change.
_PUBLIC_METHODS = {
    "Problem": (
        "objective, gradient, phi_gradient, h_subgradient, prox, proximal_step, stationarity"
    ),
    "Selection": "predict, survival",
    "SparseRegressor": "fit, predict",
    "SparseClassifier": "fit, predict, predict_proba, decision_function",
}


def setup(sphinx: Sphinx) -> None:
    """Hook into the build. Sphinx calls this."""
    sphinx.connect("source-read", _fill_in)
    # Before Napoleon, whose own markup must not be escaped.
    sphinx.connect("autodoc-process-docstring", _escape_docstring, priority=100)


def _fill_in(sphinx: Sphinx, page: str, source: list[str]) -> None:
    if not page.startswith("reference/"):
        return
    text = _PLAIN_FILE_NOTE.sub("", source[0])
    text = _LISTED_NAME.sub(lambda match: _python_name(match[1]), text)
    if page == "reference/commands":
        text += _commands()
    elif page == "reference/algorithms":
        text += _built_ins(sphinx, ALGORITHMS.entries())
    elif page == "reference/problems":
        text += _built_ins(sphinx, PROBLEMS.entries())
    source[0] = text


def _python_name(name: str) -> str:
    if not inspect.isclass(pkgutil.resolve_name(name)):
        return _as_markdown(f".. autofunction:: {name}")
    directive = f".. autoclass:: {name}"
    methods = _PUBLIC_METHODS.get(name.rpartition(".")[2])
    if methods:
        directive += f"\n   :members: {methods}"
    return _as_markdown(directive)


def _built_ins(sphinx: Sphinx, entries: Iterable[Entry]) -> str:
    sections = []
    for entry in entries:
        if not entry.function.__module__.startswith("dcbench."):
            continue  # It is from a plugin that happens to be installed.
        defaults = ", ".join(map(_with_default, entry.signature.parameters.values()))
        directive = f".. py:function:: {entry.name}({defaults})\n   :no-index:\n\n"
        docstring = _escaped(inspect.getdoc(entry.function) or "")
        body = str(NumpyDocstring(docstring, sphinx.config))
        sections.append(f"\n## {entry.name}\n")
        sections.append(_as_markdown(directive + textwrap.indent(body, "   ")))
    return "\n".join(sections)


def _with_default(parameter: Parameter) -> str:
    if parameter.default is REQUIRED:
        return parameter.name
    return f"{parameter.name}={parameter.default!r}"


def _commands() -> str:
    group: Any = typer.main.get_command(command_line)
    lines = []
    for name, command in group.commands.items():
        context = command.context_class(command)
        usage = " ".join(["dcbench", name, *command.collect_usage_pieces(context)])
        lines += ["", f"## {name}", "", f"    {usage}", "", command.help, ""]
        lines += ["| argument | meaning |", "|---|---|"]
        for parameter in command.params:
            spelling, meaning = parameter.get_help_record(context)
            lines.append(f"| `{_in_cell(spelling)}` | {_in_cell(_as_plain_text(meaning))} |")
    return "\n".join(lines)


def _in_cell(text: str) -> str:
    return text.replace("|", r"\|")


def _as_plain_text(text: str) -> str:
    return re.sub(r"[*<\[]", r"\\\g<0>", text)


def _as_markdown(restructured_text: str) -> str:
    return f"````{{eval-rst}}\n{restructured_text}\n````\n"


def _escape_docstring(
    sphinx: Sphinx, kind: str, name: str, value: object, options: object, lines: list[str]
) -> None:
    lines[:] = _escaped("\n".join(lines)).split("\n")


def _escaped(docstring: str) -> str:
    """In our docstrings |x| is a norm, but reStructuredText would take it for a substitution."""
    paragraphs = docstring.split("\n\n")
    for index, paragraph in enumerate(paragraphs):
        is_formula = index > 0 and paragraphs[index - 1].endswith("::")
        if not is_formula and ">>> " not in paragraph:
            paragraphs[index] = re.sub(r"(``.*?``)|\|", lambda code: code[1] or r"\|", paragraph)
    return "\n\n".join(paragraphs)
