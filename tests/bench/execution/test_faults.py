import random
import resource
import signal
import time

import psutil
import pytest

from tests.support import flat, gone, numbers, query, read_rows, stored, wait_until

PLUGIN = """
    import ctypes, os, re, sys, time
    import numpy as np
    import dcbench

    FAULTS = {
        "raise": lambda: 1 / 0,
        "exit": lambda: sys.exit(3),
        "die": lambda: os._exit(3),
        "segfault": lambda: ctypes.string_at(0),
        "sleep": lambda: time.sleep(1000),
        "fork": lambda: (os.fork(), time.sleep(1000)),
        "hold_gil": lambda: re.match("(a+)+b", "a" * 100),
        "print": lambda: print("\\x03 chatter"),
        "nan": lambda: float("nan"),
    }

    @dcbench.register_algorithm("faulty")
    def faulty(problem, fault: str, seed):
        if seed == 1 and not os.path.exists("mended"):
            open("entered", "w").close()
            yield dcbench.Step(problem.x0 * (FAULTS[fault]() or 2))
        while True:
            yield dcbench.Step(problem.x0)

    @dcbench.register_problem("slow")
    def slow(seed, pause=0.0, fault: str = "print"):
        time.sleep(pause)
        if seed == 1:
            FAULTS[fault]()
        return dcbench.make_problem("sparse_regression", n=30, p=10, seed=seed)
"""
SLOW = """
    plugins: mine.py
    problem: {name: slow, parameters: {pause: 0.03}}
    seeds: 100
    algorithms: [proximal, boosted_proximal]
"""


@pytest.fixture(autouse=True)
def plugin(work):
    work.write("mine.py", PLUGIN)


def faulty(work, fault, limit=0.3):
    text = f"""
        plugins: mine.py
        problem: sparse_regression
        seeds: 3
        algorithms: [{{name: faulty, parameters: {{fault: {fault}}}}}, proximal]
        stop: {{tol: 1e-8, max_seconds: {limit}}}  # so that standing still counts as converged
    """
    return work.write("c.yaml", text)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "status", "words", "has_traceback"),
    [
        ("raise", "error", "ZeroDivisionError", True),
        ("exit", "error", "SystemExit", True),
        ("die", "error", "exit status 3", False),
        ("segfault", "error", "Segmentation fault", True),
        ("sleep", "max_seconds", "had not returned", True),
        ("fork", "max_seconds", "had not returned", True),
        ("hold_gil", "max_seconds", "had not returned", True),
        ("nan", "diverged", "not finite", False),
    ],
)
def test_a_fault_costs_its_own_run_alone(work, fault, status, words, has_traceback):
    done = work.cli("run", faulty(work, fault), "--jobs", 1, status=int(status == "error"))
    rows = read_rows("results/c/runs.csv")
    assert [row["status"] for row in rows] == ["converged"] * 2 + [status] + ["converged"] * 3
    assert words in rows[2]["message"]
    assert f"{status}: faulty on sparse_regression, seed 1" in done.stderr
    assert f"faulty: 1 {status} of 3" in flat(done.stdout)
    if has_traceback:
        assert "mine.py" in (work.folder / "results/c/errors.log").read_text()


@pytest.mark.slow
def test_printing_disturbs_neither_the_runs_nor_the_table(work):
    done = work.cli("run", faulty(work, "print"))
    assert "chatter" in done.stderr
    assert "chatter" not in done.stdout


@pytest.mark.slow
def test_only_errors_are_run_again(work):
    config = faulty(work, "raise")
    work.cli("run", config, status=1)
    work.write("mended", "")
    assert "1 to run, 5 already stored" in work.cli("run", config).stderr
    assert not (work.folder / "results/c/errors.log").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "words"), [("raise", "failed"), ("die", "died"), ("sleep", "took over 3 s")]
)
def test_a_fault_in_set_up_costs_that_instance(work, fault, words):
    sets = [
        "--set",
        "seeds=3",
        "--set",
        f"problem.parameters.fault={fault}",
        "--set",
        "max_setup_seconds=3",
    ]
    work.cli("run", work.write("c.yaml", SLOW), "--jobs", 1, *sets, status=1)
    rows = read_rows("results/c/runs.csv")
    assert [row["status"] for row in rows] == ["converged"] * 2 + ["error"] * 2 + ["converged"] * 2
    assert words in rows[2]["message"]


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_leaves_finished_runs_and_no_worker(work, number):
    driver = work.start("run", faulty(work, "hold_gil", limit=600), "--jobs", 2)
    wait_until(lambda: (work.folder / "entered").exists() and stored("results/c") == 5)
    workers = psutil.Process(driver.pid).children(recursive=True)
    driver.send_signal(number)
    _, err = driver.communicate(timeout=30)
    assert workers
    wait_until(lambda: gone(workers), 10)
    assert "Traceback" not in err
    if number != signal.SIGKILL:
        assert driver.returncode == 128 + number
        assert len(read_rows("results/c/runs.csv")) == 5
    assert "Only 5 of 6 runs have ended" in work.call("compare", "results/c").stderr


@pytest.mark.slow
def test_a_sweep_killed_at_random_moments_gives_the_numbers_of_an_unbroken_one(work):
    config = work.write("c.yaml", SLOW)
    work.cli("run", config, "--out", "unbroken")
    rng, counts = random.Random(0), [0]
    for attempt in range(7):
        driver = work.start("run", config, "--out", "broken", "--jobs", 1 + attempt % 2)
        if attempt > 1:
            wait_until(lambda: stored("broken") > counts[-1])
        time.sleep(rng.uniform(0, 0.1 if attempt > 1 else 0.7))
        driver.kill()
        driver.communicate()
        counts.append(stored("broken"))
    assert counts == sorted(counts)
    assert 0 < counts[-1] < 200
    assert query("broken", "PRAGMA integrity_check") == [("ok",)]
    assert f"{counts[-1]} already stored" in work.cli("run", config, "--out", "broken").stderr
    assert numbers("broken") == numbers("unbroken")


@pytest.mark.slow
def test_a_full_disk_stops_the_sweep_and_loses_nothing(work):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    arguments = "run", work.write("c.yaml", SLOW), "--set", "problem.parameters.pause=0.01"
    stopped = work.cli(*arguments, status=1, preexec_fn=limit_file_size)
    assert "Is the disk full?" in stopped.stderr
    assert not list((work.folder / "results/c").glob("*.csv*"))
    kept = stored("results/c")
    assert 0 < kept < 200
    assert f"{kept} already stored" in work.cli(*arguments).stderr
    assert len(numbers("results/c")) == 200


@pytest.mark.slow
def test_a_second_process_on_the_folder_is_refused(work):
    config = faulty(work, "sleep", limit=600)
    work.start("run", config)
    wait_until((work.folder / "entered").exists)
    assert (
        "in use by another dcbench process" in work.cli("run", config, "--fresh", status=2).stderr
    )


@pytest.mark.slow
def test_a_plugin_edited_midway_never_runs_under_its_old_identity(work):
    driver = work.start("run", faulty(work, "sleep", limit=1), "--jobs", 1)
    wait_until((work.folder / "entered").exists)
    work.write("mine.py", PLUGIN.replace("or 2", "or 3"))
    assert driver.wait(60) == 1
    assert "not what the sweep began with" in read_rows("results/c/runs.csv")[-1]["message"]


def test_a_test_of_the_last_point_that_hangs_does_not_cost_the_result(work):
    plugin = """
        import time
        import dcbench

        @dcbench.register_problem("slow_slope")
        def slow_slope():
            def slope(x):
                time.sleep(60 * (x[0] == 0.25))
                return 2 * x

            return dcbench.Problem([1.0], dcbench.Smooth(lambda x: x @ x, slope))

        dcbench.register_solver("knows")(lambda problem: [0.25])
    """
    work.write("mine.py", plugin)
    config = "plugins: mine.py\nproblem: slow_slope\nalgorithms: knows\nmax_setup_seconds: 2"
    work.cli("run", work.write("c.yaml", config), "--out", "out")
    (row,) = read_rows("out/runs.csv")
    assert (row["objective"], row["critical"]) == ("0.0625", "")
