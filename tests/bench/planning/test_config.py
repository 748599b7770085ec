import pytest

from dcbench.bench.planning.config import load_config
from dcbench.bench.planning.plan import make_plan

HEAD = "problem: trig_quartic\n"
GOOD = HEAD + "algorithms: [proximal]\n"
ENTRY = HEAD + "algorithms:\n  - name: boosted_proximal\n    parameters:\n      "
BOMB = "a: &a [1, 1, 1, 1, 1, 1, 1, 1, 1]\n" + "".join(
    f"{new}: &{new} [{', '.join([f'*{old}'] * 9)}]\n"
    for old, new in zip("abcdefgh", "bcdefghi", strict=True)
)
MERGE_BOMB = "a: &a {x: 1}\n" + "".join(
    f"{new}: &{new} {{<<: [{', '.join([f'*{old}'] * 9)}]}}\n"
    for old, new in zip("abcdefgh", "bcdefghi", strict=True)
)

ERRORS = {
    "unknown key": (GOOD + "seed: 3", '3: seed: no key "seed". Did you mean "seeds"?'),
    "repeated key": (GOOD + "seeds: 3\nseeds: 4", "4: seeds: repeated; it is on line 3"),
    "missing key": (HEAD, "1: algorithms: this key is required"),
    "unknown algorithm": (
        HEAD + "algorithms:\n  - name: bosted_proximal",
        '3: algorithms[0].name: no algorithm "bosted_proximal". Did you mean "boosted_proximal"?',
    ),
    "unknown problem": ("problem: trig\nalgorithms: proximal", 'no problem "trig"'),
    "unknown parameter": (
        ENTRY + "etta: 1",
        '5: algorithms[0].parameters.etta: no parameter "etta"',
    ),
    "unknown dimension": (
        GOOD + "dimensions: {N: 5}",
        '3: dimensions.N: no dimension "N". Did you mean "n"?',
    ),
    "unknown rule": (
        GOOD + "stop: {rule: stepp}",
        '3: stop.rule: no choice "stepp". Did you mean "step"?',
    ),
    "unknown plugin": (GOOD + "plugins: [no.py]", '3: plugins[0]: no plugin file "no.py"'),
    "unknown variable": (
        ENTRY + "prox_weight: 2*l",
        '5: algorithms[0].parameters.prox_weight: in "2*l"',
    ),
    "k outside a schedule": (ENTRY + "eta: 1/(k + 2)", 'no variable "k"'),
    "repeated label": (
        HEAD + "algorithms:\n- proximal\n- proximal",
        '4: algorithms[1].label: "proximal" is repeated',
    ),
    "repeated value": (GOOD + "dimensions: {n: [5, 5]}", "3: dimensions.n: the sweep repeats"),
    "repeated cell": (GOOD + "dimensions: {n: [4, 2*2]}", "same instance twice"),
    "range": (ENTRY + "eta: 1.5", "5: algorithms[0].parameters.eta: must be less than 1"),
    "range of an expression": (ENTRY + "eta: n/5", "must be less than 1, not 2"),
    "fraction for a size": (GOOD + "dimensions: {n: 2.5}", "3: dimensions.n: must be an integer"),
    "truth for a number": (ENTRY + "alpha: true", "must be a number, not true"),
    "not a number": (ENTRY + "alpha: .nan", "not a number or arithmetic"),
    "decimal comma": (ENTRY + "alpha: 0,5", "decimal point"),
    "list for a mapping": (GOOD + "stop: [1]", "3: stop: must be a mapping"),
    "negative seed": (GOOD + "seeds: [-1]", "3: seeds: must be a count"),
    "list without brackets": (
        HEAD + "algorithms: dca, bdca",
        "2: algorithms: a list needs brackets",
    ),
    "stray parameter": (HEAD + "algorithms: {name: bdca, gamma: 2}", "goes under `parameters`"),
    "no seeds": (GOOD + "seeds: 0", "3: seeds: the sweep is empty"),
    "empty sweep": (GOOD + "dimensions: {n: []}", "3: dimensions.n: the sweep is empty"),
    "no algorithms": (HEAD + "algorithms: []", "2: algorithms: the list is empty"),
    "code": (ENTRY + "alpha: open('made', 'w')", "not a number or arithmetic"),
    "tag": (GOOD + "seeds: !!python/name:len", "3: seeds: the tag"),
    "tab": (HEAD + "algorithms:\n\t- proximal", "3: a tab indents this line"),
    "syntax": (GOOD + "stop: {tol: 1\nseeds: 2", "4: not valid YAML"),
    "empty file": ("", "a config is a mapping"),
    "path as name": (GOOD + "name: ../up", "3: name: names the results folder"),
    "report column": (
        GOOD + "report: {layout: tall}",
        "3: report.layout: must be 'wide', 'long' or 'by_measure'",
    ),
    "missing published": (GOOD + "published: no.csv", "3: published: "),
    "shape of the penalty": (
        "problem: {name: sparse_regression, parameters: {a: 2}}\nalgorithms: proximal",
        "above 2",
    ),
    "file size": (GOOD + "#" * 2**20, "limit of 1 MiB"),
    "nesting": (GOOD + "seeds: " + "[" * 50_000, "3: nested deeper than the limit of 20"),
    "aliases": (BOMB, "limit of 200,000 values"),
    "merged aliases": (MERGE_BOMB, "limit of 200,000 values"),
    "circular alias": (GOOD + "seeds: &s [*s]", "limit of 20 levels"),
    "expression size": (ENTRY + "alpha: " + "1+" * 200 + "1", "at most 300 characters"),
    "number of runs": (
        GOOD + "seeds: 1000000000",
        "3: seeds: 1,000,000,000 runs are over the limit",
    ),
    "memory": (GOOD + "dimensions: {n: 1e10}", "3: dimensions.n: an instance needs about"),
}


@pytest.mark.parametrize(("text", "words"), ERRORS.values(), ids=ERRORS)
def test_errors_come_before_any_work(work, text, words):
    work.write("c.yaml", text)
    refused = work.call("run", "c.yaml", status=2)
    assert refused.stderr.startswith("c.yaml:")
    assert words in refused.stderr
    assert [path.name for path in work.folder.iterdir()] == ["c.yaml"]


@pytest.mark.parametrize(
    ("assignment", "words"),
    [
        ("stop.tol=-1", "--set: stop.tol: must be"),
        ("seeds", "key=value"),
        ("algorithms[3].label=a", "0 to 0"),
    ],
)
def test_a_bad_override_is_blamed_on_set(work, assignment, words):
    assert (
        words in work.call("run", work.write("c.yaml", GOOD), "--set", assignment, status=2).stderr
    )


def keys(path):
    return [(row.key, row.label) for row in make_plan(load_config(path)).rows]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends_make_no_difference(work, encoding, ending):
    text = HEAD + "algorithms:\n  - {name: proximal, label: Maingé}\n"
    (work.folder / "other.yaml").write_bytes(text.replace("\n", ending).encode(encoding))
    assert keys(work.folder / "other.yaml") == keys(work.write("clean.yaml", text))


def test_spellings_of_one_experiment_have_one_identity(work):
    plain = """
        problem: {name: trig_quartic, parameters: {start: a}}
        dimensions: {n: 20}
        seeds: 1
        algorithms:
          - {name: boosted_proximal, label: "3.10", parameters: {eta: 0.4, alpha: 1}}
          - {name: boosted_proximal, label: "no", parameters: {eta: 0.4, alpha: 0.3}}
        stop: {tol: 0.00001, max_iter: 1000}
    """
    other = """
        problem: [{name: trig_quartic, dimensions: {n: [020]}}]
        seeds: [0]
        algorithms:
          - {name: boosted_proximal, label: 3.10, parameters: &base {alpha: 1.0, eta: [4e-1]}}
          - {name: boosted_proximal, label: no, parameters: {<<: *base, alpha: 0.3}}
        stop: {tol: 1e-5, max_iter: 1e3}
    """
    assert keys(work.write("a.yaml", plain)) == keys(work.write("b.yaml", other))
