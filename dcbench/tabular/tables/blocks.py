"""Blocks of lines, which are split in bulk because a row at a time is slow on a large file."""

from typing import NamedTuple

import numpy as np

# The cells of a block of this size stay in the processor's cache.
BLOCK_CHARACTERS = 2**16

_QUOTE = b'"'
# No decoded text has this character.
_UNUSED = b"\0"


class Block(NamedTuple):
    """The whole lines `text[start:stop]`, and their numbers as an editor shows them."""

    text: str
    start: int
    stop: int
    lines: range

    def content(self) -> str:
        """Return the lines, without the last line end."""
        return self.text[self.start : self.stop].removesuffix("\n")


def cut_into_blocks(text: str) -> list[Block]:
    """Cut a text at line ends that have an even number of quotes above them."""
    blocks = []
    start = 0
    first_line = 1
    while start < len(text):
        stop = _end_of_line(text, start + BLOCK_CHARACTERS)
        quotes = _count('"', text[start:stop])
        while quotes % 2 and stop < len(text):
            further = _end_of_line(text, stop)
            quotes += text.count('"', stop, further)
            stop = further
        line_count = _count("\n", text[start : stop - 1]) + 1
        blocks.append(Block(text, start, stop, range(first_line, first_line + line_count)))
        start = stop
        first_line += line_count
    return blocks


def _count(character: str, text: str) -> int:
    """This is several times as quick as `str.count`."""
    if character not in text:
        return 0
    characters = np.frombuffer(text.encode(errors="surrogatepass"), np.uint8)
    return int(np.count_nonzero(characters == ord(character)))


def _end_of_line(text: str, position: int) -> int:
    return text.find("\n", position) + 1 or len(text)


def split_in_bulk(block: Block, separator: str, width: int) -> list[bytes] | None:
    """Return a block's untrimmed cells in UTF-8, row after row.

    The result is None unless each line has `width` cells, and quotes only enclose whole cells.
    """
    if separator.startswith(" ") or not separator.isascii():
        return None
    mark = separator.encode()
    content = block.content().encode(errors="surrogatepass")
    # Each line end becomes a cell of its own, whose place shows the width of the line.
    content = content.replace(b"\n", mark + b"\n" + mark)
    if _QUOTE in content:
        cells = _split_quoted(content, mark)
    else:
        cells = content.split(mark)

    line_ends = slice(width, None, width + 1)
    rows = len(block.lines)
    if len(cells) != rows * (width + 1) - 1 or cells[line_ends].count(b"\n") != rows - 1:
        return None
    del cells[line_ends]
    return cells


def _split_quoted(content: bytes, mark: bytes) -> list[bytes]:
    """The cells, or none if a quote is doubled, stray or left open."""
    characters = np.frombuffer(mark + content + mark, np.uint8)
    quotes = np.flatnonzero(characters == ord(_QUOTE))
    neighbours = characters[np.append(quotes[::2] - 1, quotes[1::2] + 1)]
    if quotes.size % 2 or (neighbours != ord(mark)).any():
        return []
    pieces = content.split(_QUOTE)
    if mark not in b"".join(pieces[1::2]):
        return b"".join(pieces).split(mark)
    # Only the separators outside quotes count.
    pieces[::2] = _QUOTE.join(pieces[::2]).replace(mark, _UNUSED).split(_QUOTE)
    return b"".join(pieces).split(_UNUSED)
