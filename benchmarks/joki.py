"""`auto` on the Joki problems, beside the release b7f1c63, whose conic layer did not rescale.

That release comes from the repository's history. Each is timed by this file, in a new process.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import geometric_mean

RELEASE = "b7f1c63"
NUMBERS = range(1, 11)
TURNS = 5


def _seconds_here() -> list[float]:
    """The time of `solve` on each problem, by whichever dcbench this process imports."""
    import dcbench

    seconds = []
    for number in [1, *NUMBERS]:  # the first call loads the libraries
        problem = dcbench.make_problem("joki", number=number)
        started = time.perf_counter()
        dcbench.solve(problem)
        seconds.append(time.perf_counter() - started)
    return seconds[1:]


def _seconds_of(source: Path) -> list[float]:
    environment = os.environ | {"PYTHONPATH": str(source)}
    printed = subprocess.check_output([sys.executable, "-P", __file__], env=environment)
    return list(json.loads(printed))


def main() -> None:
    """Time both in turns, and print the ratios of their best times."""
    from benchmarks.measure import ROOT, heading, report

    heading(f"auto on the Joki problems, over the time of {RELEASE}")
    with tempfile.TemporaryDirectory() as release:
        archive = subprocess.check_output(["git", "archive", RELEASE, "dcbench"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", release], input=archive, check=True)
        turns = [(_seconds_of(ROOT), _seconds_of(Path(release))) for _ in range(TURNS)]
    now = [min(times) for times in zip(*(ours for ours, _ in turns), strict=True)]
    then = [min(times) for times in zip(*(theirs for _, theirs in turns), strict=True)]
    ratios = [ours / theirs for ours, theirs in zip(now, then, strict=True)]
    for number, ratio in zip(NUMBERS, ratios, strict=True):
        report(f"problem {number}", ratio, "x", most=1)
    report("the geometric mean", geometric_mean(ratios), "x", most=1)
    report("all ten together", sum(now) / sum(then), "x", most=1)


if __name__ == "__main__":
    print(json.dumps(_seconds_here()))
