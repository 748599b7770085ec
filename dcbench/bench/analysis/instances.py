"""Which runs are on one instance, and so share an f*.

A fingerprint reads f at a few points. It can show that two functions differ, but not that they
are the same: a parameter may act only where no probe lies. So runs with equal fingerprints are
kept apart if their problems' parameters or stated optima differ.

The exception is a parameter that an algorithm's entry sets. Its values are there to be compared,
so they share an instance wherever their fingerprints agree up to rounding, as two splits of f do.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable

from dcbench.bench.planning.cells import Cell
from dcbench.bench.planning.digests import digest
from dcbench.bench.planning.fingerprint import same_instance
from dcbench.bench.storage.results import Results, Run
from dcbench.dc.solving.stopping import STOP_SIGNATURE

# The columns of a cell that leave the problem as it is. `feasibility` decides which points count.
_NOT_OF_THE_PROBLEM = {
    "random_start",
    *(f"stop_{name}" for name in STOP_SIGNATURE.parameters if name != "feasibility"),
}
# The parameters of built-in problems that are known to choose nothing but the start.
_ONLY_THE_START = {"clustering": "start", "trig_quartic": "start"}


def find_instances(results: Results, outcome: Callable[[Run], str]) -> dict[Run, str]:
    """Give each run the key of its instance. `outcome` is equal for runs that ended alike."""
    functions = {cell: _function_of(cell) for cell in results.cells}
    alike: dict[str, dict[Cell, list[Run]]] = defaultdict(lambda: defaultdict(list))
    same_function = _same_functions(results)
    for run in results.runs:
        alike[same_function.get(run.instance_key, run.instance_key)][functions[run.cell]].append(
            run
        )

    keys = {}
    for fingerprint, by_function in alike.items():
        for runs in by_function.values():
            key = fingerprint
            if len(by_function) > 1:
                # Named by its runs, so that a parameter which changes no run adds no weight.
                endings = {(run.start_key, run.algorithm, outcome(run)) for run in runs}
                optima = sorted({_optimum_text(run) for run in runs})
                key = digest(fingerprint, repr(sorted(endings)), repr(optima))
            keys.update(_split_by_optimum(runs, key))
    return keys


def key_of_all(keys: Iterable[str]) -> str:
    """Return one key that stands for these, or "" if none is known."""
    known = sorted(set(keys) - {""})
    return digest(*known) if len(known) > 1 else "".join(known)


def _same_functions(results: Results) -> dict[str, str]:
    """Map the keys that differ from another of their place only by rounding to that other."""
    same: dict[str, str] = {}
    if not results.models:
        return same
    with results.traces() as traces:
        for by_algorithm in results.places.values():
            by_key = {run.instance_key: run for run in by_algorithm.values()}
            readings: dict[str, bytes] = {}
            for key in sorted(by_key) if len(by_key) > 1 else ():
                (values,) = traces.stored("fingerprint", by_key[key]) or (None,)
                if values:
                    readings[key] = values
                    same[key] = next(
                        other for other in readings if same_instance(readings[other], values, False)
                    )
    return same


def _function_of(cell: Cell) -> Cell:
    """Keep the columns of a cell that may change f."""
    start_parameter = _ONLY_THE_START.get(dict(cell)["problem"])
    return tuple(
        (name, text)
        for name, text in cell
        if name not in _NOT_OF_THE_PROBLEM and name != start_parameter
    )


def _split_by_optimum(runs: list[Run], key: str) -> dict[Run, str]:
    """A seed may change f where no probe lies, and then only the stated optimum shows it."""
    optima: dict[int, set[str]] = defaultdict(set)
    for run in runs:
        if math.isfinite(run["optimum"]):
            optima[run.seed].add(_optimum_text(run))
    # Merged folders may state differing records for one seed, which is still one function.
    by_seed = {seed: min(texts) for seed, texts in optima.items()}
    if len(set(by_seed.values())) < 2:
        return dict.fromkeys(runs, key)
    return {run: f"{key}/{by_seed.get(run.seed, '')}" for run in runs}


def _optimum_text(run: Run) -> str:
    # Adding 0 turns -0 into 0.
    return f"{run['optimum'] + 0.0:.9e}"
