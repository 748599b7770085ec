"""Arrow's CSV parser, for the clean stretches of a tall file.

It only saves time: lines that it might read otherwise than `delimited` are left to that.
"""

from collections.abc import Collection
from typing import Any

import numpy as np

from dcbench.common.arrays import Array, Matrix
from dcbench.tabular.numbers import MISSING

# Not "none", which may be a count.
_GAPS = ["NaN", *(case(gap) for gap in MISSING - {"none"} for case in (str.lower, str.upper))]
# No decoded text has this character, so as the decimal mark it admits only whole numbers.
_NO_MARK = "\x1a"


def parse_in_bulk(
    content: memoryview,
    separator: str,
    decimal: str | None,
    text_columns: Collection[int],
    out: Matrix,
) -> dict[int, tuple[list[str], Array]] | None:
    """Parse some lines, or return None if they may hold anything but clean data.

    Parameters
    ----------
    content : memoryview
        The lines.
    separator, decimal : str
        The file's marks. If the decimal one is None, only whole numbers are clean.
    text_columns : collection of int
        The columns to return, each as its distinct cells and every row's place among them. All
        others must hold numbers and gaps.
    out : Matrix
        Receives those numbers. It has a row for each line, and a column for each of the table's.
    """
    import pyarrow
    from pyarrow import csv

    types = {str(j): pyarrow.float64() for j in range(out.shape[1])}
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

    # A quoted cell spans lines, or the last line has no end.
    if table.num_rows != len(out) or table.column(0).num_chunks > 1:
        return None
    texts = {}
    has_a_number = np.zeros(table.num_rows, bool)
    for j, column in enumerate(table.columns):
        chunk = column.chunk(0)
        if j in text_columns:
            distinct = [cell.strip() for cell in chunk.dictionary.to_pylist()]
            if '"' in "".join(distinct):
                return None
            texts[j] = (distinct, _values(chunk.indices, np.int32))
        else:
            out[:, j] = _values(chunk, np.float64)
            is_finite = np.isfinite(out[:, j])
            if np.count_nonzero(is_finite) + chunk.null_count < table.num_rows:
                return None
            has_a_number |= is_finite
    # A row without a number may be empty, or repeat the header.
    return texts if has_a_number.all() else None


def _values(chunk: Any, dtype: type) -> Array:
    """An Arrow array with NaN for null. Its own `to_numpy` would import pandas."""
    validity, data = chunk.buffers()
    values: Array = np.frombuffer(data, dtype, len(chunk))
    if not chunk.null_count:
        return values
    is_valid = np.unpackbits(np.frombuffer(validity, np.uint8), count=len(chunk), bitorder="little")
    return np.where(is_valid.view(bool), values, np.nan)
