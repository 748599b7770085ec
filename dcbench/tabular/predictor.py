"""How a column of a file becomes columns of X, in the fit and again for new data.

A column of X is called a term. Numbers give one term, and text an indicator for each level but
the first, which is the reference.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dcbench.common.arrays import Matrix, Vector
from dcbench.tabular.columns import Column, Spelling, known_values


@dataclass(frozen=True)
class Predictor:
    """What a fit learnt of one column. A saved model stores these fields by name.

    Attributes
    ----------
    name : str
        The column's label.
    means : list of float
        The mean of each term over the fitted rows, which fills a gap.
    levels : list of str or None
        For text, the levels that the fitted rows have.
    spelling : Spelling
        How the column writes its numbers.
    span : (float, float)
        The least and the greatest value that was seen.
    """

    name: str
    means: list[float]
    levels: list[str] | None
    spelling: Spelling
    span: tuple[float, float]

    @property
    def terms(self) -> list[str]:
        """The names of its columns of X. Text with one level is a single, constant term."""
        if self.levels is None or len(self.levels) < 2:
            return [self.name]
        return [f"{self.name}={level}" for level in self.levels[1:]]

    @property
    def shown_terms(self) -> list[str]:
        """Those names for a reader. A level such as >35 is in quotes, or =>35 would be misread."""
        if self.levels is None or len(self.levels) < 2:
            return [self.name]
        return [self.shown_level(level) for level in self.levels[1:]]

    def shown_level(self, level: str) -> str:
        """Return the name of one level's indicator, as in `shown_terms`."""
        if level.startswith(tuple("<>=≤≥!~")):
            return f'{self.name}="{level}"'
        return f"{self.name}={level}"

    def expand(self, values: Vector) -> Matrix:
        """Return a row for each term, from numbers or positions in `levels`. Gaps get the mean."""
        is_gap = np.isnan(values)
        if self.levels is None or len(self.levels) < 2:
            if np.count_nonzero(is_gap):
                values = np.where(is_gap, self.means[0], values)
            return values[None]
        indicators = values == np.arange(1, len(self.levels))[:, None]
        return np.where(is_gap, np.array(self.means)[:, None], indicators)


class Learnt(NamedTuple):
    """A predictor, and the values of the fitted rows as its `expand` takes them."""

    predictor: Predictor
    values: Vector


def learn_predictor(column: Column, values: Vector) -> Learnt:
    """Learn a predictor from the column's `values` in the fitted rows.

    A level that none of those rows has is dropped, and the others are numbered anew.
    """
    known = known_values(values)
    if not known.size:
        return Learnt(Predictor(column.name, [0.0], None, column.spelling, (0.0, 0.0)), values)
    if column.levels is None:
        levels = None
        means = [float(known.sum()) / known.size]
    else:
        counts = np.bincount(known.astype(int))
        present = np.flatnonzero(counts)
        levels = [column.levels[code] for code in present]
        means = (counts[present[1:]] / known.size).tolist() or [0.0]
        if present.size < counts.size:
            values = np.where(np.isnan(values), np.nan, np.searchsorted(present, values))
    span = (float(known.min()), float(known.max()))
    return Learnt(Predictor(column.name, means, levels, column.spelling, span), values)
