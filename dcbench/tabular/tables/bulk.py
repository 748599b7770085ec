"""Arrow's CSV parser, for the clean stretches of a tall file.

It only saves time: lines that it might read otherwise than `delimited.split` are left to that.
"""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from dcbench.common.arrays import Array, Vector
from dcbench.tabular.numbers import MISSING
from dcbench.tabular.tables.blocks import Block

# Not "none", which may be a count.
_GAPS = ["NaN", *(case(gap) for gap in MISSING - {"none"} for case in (str.lower, str.upper))]
# No decoded text has this character, so as the decimal mark it admits only whole numbers.
_NO_MARK = "\x1a"


class Columns(NamedTuple):
    """Some rows by column: as `numbers`, or as `texts` that are distinct cells and their codes."""

    numbers: dict[int, Vector]
    texts: dict[int, tuple[list[str], Array]]


def parse_in_bulk(
    block: Block, separator: str, decimal: str | None, width: int, text_columns: Collection[int]
) -> Columns | None:
    """Parse lines of `width` cells, or return None if they may hold anything but clean data."""
    import pyarrow
    from pyarrow import csv

    content = memoryview(block.content)[block.start : block.stop]
    types = {str(j): pyarrow.float64() for j in range(width)}
    types |= {str(j): pyarrow.dictionary(pyarrow.int32(), pyarrow.string()) for j in text_columns}
    try:
        table = csv.read_csv(
            pyarrow.py_buffer(content),
            csv.ReadOptions(column_names=list(types), use_threads=False, block_size=len(content)),
            csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            csv.ConvertOptions(
                column_types=types, null_values=_GAPS, decimal_point=decimal or _NO_MARK
            ),
            memory_pool=pyarrow.system_memory_pool(),  # Arrow's own would keep the memory
        )
    except pyarrow.ArrowInvalid:
        return None

    if table.num_rows != len(block.lines):  # a quoted cell spans lines
        return None
    columns = Columns({}, {})
    has_a_number = np.zeros(table.num_rows, bool)
    for j, column in enumerate(table.columns):
        (chunk,) = column.chunks
        if j in text_columns:
            distinct = chunk.dictionary.to_pylist()
            if any('"' in cell for cell in distinct):
                return None
            columns.texts[j] = (list(map(str.strip, distinct)), _values(chunk.indices, np.int32))
        else:
            columns.numbers[j] = _values(chunk, np.float64)
            is_finite = np.isfinite(columns.numbers[j])
            if np.count_nonzero(~is_finite) > chunk.null_count:
                return None
            has_a_number |= is_finite
    # A row without a number may be empty, or repeat the header.
    return columns if has_a_number.all() else None


def _values(chunk: Any, dtype: type) -> Array:
    """An Arrow array with NaN for null. Its own `to_numpy` would import pandas."""
    validity, data = chunk.buffers()
    values: Array = np.frombuffer(data, dtype, len(chunk))
    if not chunk.null_count:
        return values
    is_valid = np.unpackbits(np.frombuffer(validity, np.uint8), count=len(chunk), bitorder="little")
    return np.where(is_valid.view(bool), values, np.nan)
