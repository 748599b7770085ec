"""The coordinates in a TSPLIB file, by Reinelt's specification of 1995.

The file has lines `KEYWORD : value`, and then sections. A section is a line with its name, and then
lines of numbers. In a section of coordinates, each line has a node's number and then its position.
"""

from pathlib import Path

import numpy as np

from dcbench.common.errors import InputError, brief
from dcbench.tabular.instances.lines import Line, entry, lines_of, whole_number
from dcbench.tabular.points import Points

MAX_NODES = 10_000_000

_COORDINATES = "NODE_COORD_SECTION"
_FOR_DRAWING = "DISPLAY_DATA_SECTION"


def read_tsplib(path: Path) -> Points:
    """Read the nodes' coordinates as they are written, in the order of the nodes' numbers."""
    keywords: dict[str, Line] = {}
    sections: dict[str, list[Line]] = {}
    section: list[Line] = []
    for place, words in lines_of(path, lambda line: line.replace(":", " ").split()):
        name = words[0].upper()
        if name == "EOF":
            break
        if name.endswith("_SECTION"):
            section = sections.setdefault(name, [])
        elif name[0].isalpha():
            keywords[name] = place, words[1:]
        else:
            section.append((place, words))

    notes = []
    nodes = sections.get(_COORDINATES) or sections.get(_FOR_DRAWING)
    if not nodes:
        raise InputError(f"{path}: this TSPLIB file has no coordinates, and so no points.")
    if not sections.get(_COORDINATES):
        notes.append("It gives distances, so the points are those that it has for drawing.")
    _, distances = keywords.get("EDGE_WEIGHT_TYPE", ("", []))
    if distances == ["GEO"]:
        notes.append("Latitudes and longitudes are taken as points of the plane, as written.")

    place, words = keywords.get("DIMENSION", (str(path), []))
    count = whole_number("".join(words), place, 1, MAX_NODES)
    if len(nodes) != count:
        raise InputError(f"{place}: DIMENSION is {count:,}, but {len(nodes):,} nodes follow.")
    axes = ["x", "y", "z"][: max(len(nodes[0][1]) - 1, 2)]
    by_number = {}
    for place, (number, *position) in nodes:
        if len(position) != len(axes):
            expected = f"a node's number and {len(axes)} coordinates"
            raise InputError(f"{place}: expected {expected}, not {len(position) + 1} words.")
        node = whole_number(number, place, 0, MAX_NODES)
        if node in by_number:
            raise InputError(f"{place}: the node {brief(number)} is listed twice.")
        by_number[node] = [entry(word, place) for word in position]
    return Points(np.array([by_number[node] for node in sorted(by_number)]), axes, notes)
