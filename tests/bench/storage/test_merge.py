import json
import shutil
from pathlib import Path

import pytest

import dcbench
from tests.support import FIXTURES, flat, numbers, read_rows

CONFIG = {
    "problem": "sparse_regression",
    "dimensions": {"n": 30, "p": 8},
    "algorithms": ["proximal", "pdcae"],
}
PLUGIN = """
    import dcbench

    @dcbench.register_problem("bowl")
    def bowl(seed):
        phi = dcbench.Smooth(lambda x: x @ x + {level}, lambda x: 2 * x, 2)
        return dcbench.Problem([1.0 + seed], phi)
"""


@pytest.mark.slow
def test_two_halves_give_the_whole_with_their_provenance(work, monkeypatch):
    dcbench.run_experiment(CONFIG | {"seeds": 4}, "whole", jobs=1)
    for name, seeds in (("ann", [0, 1, 2]), ("bob", [2, 3])):
        monkeypatch.setenv("DCBENCH_HOST", name)
        monkeypatch.setattr("dcbench.bench.storage.manifest._versions", lambda n=name: {"numpy": n})
        dcbench.run_experiment(CONFIG | {"seeds": seeds}, name, jobs=1)
    assert "2 runs stood in more" in work.call("merge", "ann", "bob", "--out", "both").stderr
    assert [r | {"provenance": 0} for r in numbers("both")] == [
        r | {"provenance": 0} for r in numbers("whole")
    ]
    both, whole = map(dcbench.load_results, ("both", "whole"))
    versions = {launch["provenance"]: launch["versions"] for launch in both.manifest["launches"]}
    assert [versions[row["provenance"]]["numpy"] for row in both.rows] == ["ann"] * 6 + ["bob"] * 2
    assert [row["host"] for row in both.rows] == ["ann"] * 6 + ["bob"] * 2
    assert (both.solution(both.rows[-1]) == whole.solution(whole.rows[-1])).all()

    flag = "Times are from several hosts (ann, bob)"
    assert flat(work.call("compare", "both", "--details").stdout).count(flag) == 2
    work.call("report", "both", "--format", "latex")
    assert Path("both/table.tex").read_text().count(flag) == 2
    assert read_rows("both/ranking.csv")[0]["hosts"] == "2"
    assert "holds results" in work.call("merge", "ann", "bob", "--out", "both", status=2).stderr
    assert dcbench.run_experiment(CONFIG | {"seeds": 4}, "both").rows == both.rows


@pytest.mark.slow
@pytest.mark.parametrize(
    ("level", "seeds", "status"),
    [("1", [0, 1], 2), ("1", [2, 3], 2), ("1e-13", [0, 1], 0), ("0", [2, 3], 0)],
)
def test_differing_instances_under_one_name_are_refused(work, level, seeds, status):
    for name, own, used, algorithm in (("ann", "0", [0, 1], "dca"), ("bob", level, seeds, "bdca")):
        work.write("mine.py", PLUGIN.format(level=own))
        config = {"plugins": "mine.py", "problem": "bowl", "seeds": used, "algorithms": algorithm}
        dcbench.run_experiment(config, name, jobs=1)
    said = work.call("merge", "ann", "bob", "--out", "both", status=status).stderr
    if status:
        assert "differing instances" in said
        assert not Path("both").exists()
    else:
        assert len({row["instance_key"] for row in read_rows("both/runs.csv")}) == 1


@pytest.mark.slow
def test_one_label_for_two_methods_is_refused(work):
    for seed, weight in enumerate((5, 6)):
        algorithm = {"name": "proximal", "parameters": {"prox_weight": weight}}
        dcbench.run_experiment(CONFIG | {"seeds": [seed], "algorithms": algorithm}, f"w{weight}")
    assert "another label" in work.call("merge", "w5", "w6", "--out", "both", status=2).stderr


@pytest.mark.slow
@pytest.mark.parametrize("without", ["nothing", "runs.sqlite"])
def test_a_folder_of_format_1_can_be_merged(work, without):
    shutil.copytree(FIXTURES / "format1/results", "old", ignore=shutil.ignore_patterns(without))
    config = json.loads(Path("old/manifest.json").read_text())["config"]
    dcbench.run_experiment(config | {"seeds": [6]}, "new")
    work.call("merge", "old", "new", "--out", "both")
    rows = dcbench.load_results("both").rows
    assert rows[:12] == dcbench.load_results("old").rows
    assert work.call("compare", "both").stdout.count(" 7/7 ") == 2
