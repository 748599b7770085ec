"""A long text as blocks of lines, so that it need not be split all at once."""

from typing import NamedTuple

import numpy as np

BLOCK_BYTES = 2**15


class Block(NamedTuple):
    """The whole lines `content[start:stop]` in UTF-8, and their numbers as an editor shows them."""

    content: bytes
    start: int
    stop: int
    lines: range

    def split(self) -> list[str]:
        """Return the lines as text."""
        return self.content[self.start : self.stop].decode().removesuffix("\n").split("\n")


def cut_into_blocks(content: bytes, start: int = 0) -> list[Block]:
    """Cut a text at line ends that have an even number of quotes above them."""
    characters = np.frombuffer(content, np.uint8)  # NumPy counts several times as fast as bytes
    blocks = []
    line = 1
    while start < len(content):
        stop = content.find(b"\n", start + BLOCK_BYTES) + 1 or len(content)
        quotes = int(np.count_nonzero(characters[start:stop] == ord('"')))
        while quotes % 2 and stop < len(content):
            further = content.find(b"\n", stop) + 1 or len(content)
            quotes += content.count(b'"', stop, further)
            stop = further
        line_count = int(np.count_nonzero(characters[start : stop - 1] == ord("\n"))) + 1
        blocks.append(Block(content, start, stop, range(line, line + line_count)))
        start = stop
        line += line_count
    return blocks
