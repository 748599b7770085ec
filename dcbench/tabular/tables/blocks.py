"""A long text as blocks of lines, so that it need not be split all at once."""

from typing import NamedTuple

import numpy as np

BLOCK_CHARACTERS = 2**15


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
