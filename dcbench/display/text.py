"""Wrapping and counting in sentences."""

import textwrap

from dcbench.common.files import printable


def wrap(text: str, width: int) -> str:
    """Break text into lines at spaces only. A list item that starts with "- " is indented."""
    indent = ""
    if text.startswith("- "):
        indent = "  "
    return textwrap.fill(
        printable(text),
        width,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    )


def listed(names: list[str], most: int = 4) -> str:
    """Join names as in "a, b and c", or as in "a, b, c and 5 others" if there are too many."""
    if len(names) <= 1:
        return "".join(names)
    if len(names) > most:
        named = names[: most - 1]
        return f"{', '.join(named)} and {len(names) - len(named)} others"
    return f"{', '.join(names[:-1])} and {names[-1]}"


def plural(count: int, noun: str) -> str:
    """Write a count with its noun, as in "1 run" or "1,200 runs"."""
    if count == 1:
        return f"{count} {noun}"
    return f"{count:,} {noun}s"
