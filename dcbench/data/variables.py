"""From a table to X and y. Whatever is left out or filled in gets a note."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dcbench.core.errors import InputError, brief
from dcbench.core.terms import Matrix, Vector
from dcbench.data.columns import Column, list_names, read_column
from dcbench.data.grid import MAX_CELLS
from dcbench.data.options import AS_MARKED, Reading
from dcbench.data.reader import DataTable, list_rows, read_table
from dcbench.data.roles import PLAIN, READERS, Roles, read_target

MIN_ROWS = 3


@dataclass(frozen=True)
class Variables:
    """`sources` has each term's column in the file, and `named` that of each name in `keep`.

    `classes` are the target's values that became 0 and 1. `others` has the columns of `Roles`.
    """

    X: Matrix
    y: Vector
    terms: list[str]
    target: str
    notes: list[str]
    sources: list[int]
    named: dict[str, int]
    classes: list[str] | None
    others: dict[str, Vector]


def read_variables(
    path: Path, target: str, reading: Reading = AS_MARKED, roles: Roles = PLAIN
) -> Variables:
    table = read_table(path, target, reading)
    response, notes = table.position(target), list(table.notes)
    outcome = read_target(table, response, roles.family, notes)
    places = {role: table.position(name) for role in READERS if (name := getattr(roles, role))}
    if response in places.values():
        raise InputError(f"{table.path}: {brief(target)} is the target, and can be nothing else.")
    others = {role: READERS[role](table, j, notes) for role, j in places.items()}
    dropped = {*map(table.position, reading.drop), *places.values()}
    as_text = {*map(table.position, reading.categorical)}
    insisted = {*map(table.position, reading.keep), *as_text}
    columns: dict[int, Column] = {}
    left_out: dict[str, list[str]] = {}
    for j, name in enumerate(_distinct(table.names)):
        if j != response and j not in dropped:
            column = read_column(table, j, name, j in as_text, j in insisted, notes)
            if isinstance(column, str):
                left_out.setdefault(column, []).append(name)
            else:
                columns[j] = column
    notes += [
        f"Left out {list_names(names)}: {why} (--keep overrides)."
        for why, names in left_out.items()
    ]
    if not columns:
        raise InputError(" ".join([f"{table.path}: no column is left to predict from.", *notes]))
    rows = _usable_rows(
        table, outcome, [*others.values()], [*columns.values()], reading.missing, notes
    )
    if rows.sum() * sum(len(column.levels or "1") for column in columns.values()) > MAX_CELLS:
        raise InputError(f"{table.path}: its indicators exceed the limit of {MAX_CELLS:,} cells.")
    made = ((j, *term) for j, column in columns.items() for term in _terms(column, rows, notes))
    sources, terms, vectors = zip(*made, strict=True)
    X = np.array(vectors).T
    if constant := [term for term, span in zip(terms, np.ptp(X, axis=0), strict=True) if not span]:
        notes.append(f"Constant, and so never chosen: {list_names(constant)}.")
    return Variables(
        X,
        outcome.values[rows],
        list(terms),
        outcome.name,
        notes,
        list(sources),
        {name: table.position(name) for name in reading.keep},
        outcome.levels,
        {role: column.values[rows] for role, column in others.items()},
    )


def _distinct(names: list[str]) -> Iterator[str]:
    counts = Counter(names)
    for j, name in enumerate(names, start=1):
        yield f"{name} (column {j})".strip() if not name or counts[name] > 1 else name


def _usable_rows(
    table: DataTable,
    outcome: Column,
    others: list[Column],
    columns: list[Column],
    missing: str,
    notes: list[str],
) -> NDArray[np.bool_]:
    lines, rows = np.array(table.lines), np.ones(len(table.lines), bool)
    for needed in (outcome, *others):
        if (lacking := np.isnan(needed.values) & rows).any():
            what = "the target" if needed is outcome else brief(needed.name)
            notes.append(f"Left out {list_rows(lines[lacking].tolist())}: {what} is missing.")
            rows &= ~lacking
    if _ends_in_totals([outcome.values, *(c.values for c in columns if c.levels is None)]):
        rows[-1] = False
        notes.append(f"Left out row {lines[-1]}: it holds the totals of the rows above.")
    gaps = {c.name: gap for c in columns if (gap := np.isnan(c.values) & rows).any()}
    names = list_names(list(gaps))
    if gaps and missing == "mean":
        count = sum(int(gap.sum()) for gap in gaps.values())
        notes.append(f"Filled {count:,} missing values with their column's mean, in {names}.")
    elif gaps:
        incomplete = np.any(list(gaps.values()), axis=0)
        cause = f"{list_rows(lines[incomplete].tolist())}: a value is missing in {names}"
        if 2 * incomplete.sum() > rows.sum():
            raise InputError(
                f"{table.path}: most rows are incomplete ({cause}). Use --missing mean, or --drop."
            )
        notes.append(f"Left out {cause} (--missing mean keeps such rows).")
        rows &= ~incomplete
    if rows.sum() < MIN_ROWS:
        cause = f"{table.path}: {rows.sum()} usable rows, but a fit needs {MIN_ROWS}."
        raise InputError(" ".join([cause, *notes[-3:]]))
    return rows


def _ends_in_totals(columns: list[Vector]) -> bool:
    filled = [column for column in columns if not math.isnan(column[-1])]
    sums = (math.isclose(c[-1], np.nansum(c[:-1]), rel_tol=1e-4) for c in filled)
    return columns[0].size > MIN_ROWS + 1 and sum(c[-1] != 0 for c in filled) > 1 and all(sums)


def _terms(
    column: Column, rows: NDArray[np.bool_], notes: list[str]
) -> Iterator[tuple[str, Vector]]:
    values = column.values[rows]
    known = ~np.isnan(values)

    def filled(term: Vector) -> Vector:
        return np.where(known, term, term[known].mean() if known.any() else 0.0)

    present = np.unique(values[known]).astype(int) if column.levels else np.empty(0, int)
    if column.levels is None or present.size < 2:
        yield column.name, filled(values)
        return
    notes.append(
        f"{brief(column.name)} became indicators, against {brief(column.levels[present[0]])}."
    )
    for code in present[1:]:
        yield f"{column.name}={column.levels[code]}", filled((values == code).astype(float))
