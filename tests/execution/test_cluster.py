"""A real scheduler and two real workers, on loopback."""

import json
import os
import subprocess
import sys

import psutil
import pytest

from tests.support import numbers, query, read_rows, stored, wait_until

distributed = pytest.importorskip("distributed")

PLUGIN = """
    import time
    from pathlib import Path
    import numpy as np
    import dcbench
    from helper import ROWS

    @dcbench.register_problem("from_file")
    def from_file(data: Path, seed: int):
        time.sleep(0.05)
        return dcbench.make_problem("sparse_regression", n=ROWS, p=int(np.loadtxt(data)), seed=seed)

    @dcbench.register_algorithm("hangs_once")
    def hangs_once(problem, seed):
        time.sleep(1000 if seed == 50 else 0)
        yield dcbench.Step(problem.x0)
"""
CONFIG = """
    plugins: mine.py
    problem: {name: from_file, parameters: {data: ../data/p.txt}}
    seeds: 60
    algorithms: [proximal, boosted_proximal, hangs_once]
    stop: {max_seconds: 1}
"""


def test_a_cluster_that_loses_a_worker_gives_the_local_numbers(work):
    dask = {
        "command": [sys.executable, "-m", "dask"],
        "stdout": subprocess.DEVNULL,
        "stderr": subprocess.DEVNULL,
    }
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    card = work.folder / "scheduler.json"
    work.start("scheduler", *loopback, "--port", 0, "--scheduler-file", card, **dask)
    wait_until(lambda: card.exists() and card.read_text().endswith("}"))
    address = json.loads(card.read_text())["address"]
    workers = []
    for name in ("first", "second"):
        (home := work.folder / name).mkdir()
        options = ["--nthreads", 1, "--no-nanny", "--local-directory", home]
        environment = os.environ | {"DCBENCH_HOST": name}
        workers.append(
            work.start("worker", address, *loopback, *options, cwd=home, env=environment, **dask)
        )
    for name, text in {
        "study/mine.py": PLUGIN,
        "study/helper.py": "ROWS = 30",
        "data/p.txt": "8",
    }.items():
        work.write(name, text)
    config = work.write("study/c.yaml", CONFIG)
    work.cli("run", config, "--out", "local")

    with distributed.Client(address) as client:
        client.wait_for_workers(2, timeout=60)
        driver = work.start("run", config, "--out", "cluster", "--scheduler", address)
        wait_until(lambda: stored("cluster") > 0)
        # From here on, only the shipped copies exist.
        (work.folder / "study/mine.py").unlink()
        (work.folder / "data/p.txt").unlink()
        both = "SELECT count(DISTINCT host) FROM runs"
        wait_until(lambda: stored("cluster") > 30 and query("cluster", both) == [(2,)])
        assert len(client.run_on_scheduler(lambda dask_scheduler: list(dask_scheduler.tasks))) <= 6
        workers[0].kill()
        _, err = driver.communicate(timeout=120)
    assert driver.returncode == 0, err
    assert numbers("cluster") == numbers("local")
    assert {row["host"] for row in read_rows("cluster/runs.csv")} == {"first", "second"}
    assert not psutil.Process(workers[1].pid).children()
    work.write("study/mine.py", PLUGIN)
    work.write("data/p.txt", "8")
    assert "0 to run" in work.cli("run", config, "--out", "cluster").stderr
