import json
import re
import shutil
import subprocess
from html.parser import HTMLParser

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dcbench.bench.analysis.verdicts import Verdicts
from dcbench.bench.report.pictures.figures import make_plots
from dcbench.bench.report.pictures.plot_data import PlotData
from dcbench.bench.storage.results import load_results
from dcbench.display.formats import as_text
from dcbench.display.table import Table, number
from tests.support import read_rows

LABELS = ["=1+1", "[bold]x[/bold]", "<script>a()</script>", "_5% $\\frac$ & λ|{#}", "\x1b[31mred"]


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], set()
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.add(data)


@pytest.fixture
def shown(work):
    config = {
        "problem": "sparse_regression",
        "dimensions": {"n": [20, 40], "p": 8},
        "seeds": 2,
        "algorithms": [{"name": "proximal", "label": label} for label in LABELS],
    }
    return work.call("run", work.write("c.yaml", json.dumps(config)), "--out", "out").stdout


def test_labels_stay_text_in_the_terminal_and_in_csv(work, shown):
    compared = work.call("compare", "out", "--baseline", LABELS[1]).stdout
    for text in (shown, compared):
        assert all(label in text for label in LABELS[:4])
        assert "\x1b" not in text
    for name in ("runs", "summary", "comparison"):
        assert read_rows(f"out/{name}.csv")[0]["algorithm"] == "'=1+1"
        assert "\x1b" not in (work.folder / f"out/{name}.csv").read_text(encoding="utf-8")
    assert load_results(work.folder / "out").algorithms == [*LABELS[:4], r"\x1b[31mred"]


@pytest.mark.slow
def test_the_page_stands_alone_and_its_labels_stay_text(work, shown):
    work.call("report", "out")
    page = Page((work.folder / "out/report.html").read_text(encoding="utf-8"))
    assert set(LABELS[:4]) <= page.texts
    assert all(link.startswith(("data:", "#")) for link in page.links)
    names = [
        "performance_profile",
        "data_profile",
        "convergence_by_iteration",
        "convergence_by_time",
        "scaling",
    ]
    files = {path.name for path in (work.folder / "out/figures").iterdir()}
    assert files == {f"{name}.{suffix}" for name in names for suffix in ("png", "pdf", "csv")}
    colours = set()
    for plot in make_plots(PlotData(Verdicts(load_results("out")))):
        colours.add(tuple(line.get_color() for line in plot.figure.axes[0].lines))
        assert len(plot.figure.legends[0].texts) == len(LABELS)
    assert [len(set(each)) for each in colours] == [len(LABELS)]


@pytest.mark.slow
def test_markdown_keeps_its_columns(work, shown):
    work.call("report", "out", "--format", "markdown")
    text = (work.folder / "out/table.md").read_text(encoding="utf-8")
    rows = [line for line in text.split("Ranking")[0].splitlines() if line.startswith("|")]
    assert len({len(re.findall(r"(?<!\\)\|", row)) for row in rows}) == 1
    assert r"\<script\>" in text


@pytest.mark.slow
def test_latex_is_escaped_and_compiles(work, shown):
    work.call("report", "out", "--format", "latex", "--mark-best")
    text = (work.folder / "out/table.tex").read_text(encoding="utf-8")
    assert r"\_5\% \$\textbackslash{}frac\$ \& $\lambda$\textbar{}\{\#\}" in text
    if not shutil.which("pdflatex"):
        pytest.skip("compiling needs pdflatex")
    work.write(
        "paper.tex",
        r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{out/table}\end{document}",
    )
    compiled = subprocess.run(
        ["pdflatex", "-halt-on-error", "paper"], capture_output=True, input=b""
    )
    assert compiled.returncode == 0, compiled.stdout


@given(st.floats(allow_nan=False, allow_infinity=False, min_value=-1e300, max_value=1e300))
def test_a_printed_number_is_right_to_its_digits(value):
    assert float(number(value, 3)) == pytest.approx(value, rel=0.0051, abs=1e-320)


@given(st.lists(st.integers(1, 30), min_size=2, max_size=14))
def test_a_wide_table_is_split_and_never_cut(widths):
    cells = [chr(97 + j) * width for j, width in enumerate(widths)]
    text = as_text(Table("T", ["H"] * len(cells), [cells], 1))
    assert set(cells) <= set(text.split())
    assert max(map(len, text.splitlines())) <= 80


@pytest.mark.slow
def test_medians_best_ofs_and_the_best_in_a_row(work):
    config = """
        problem: clustering
        seeds: 5
        algorithms: [bdca, {name: proximal, label: slow, parameters: {prox_weight: 1e9}}]
        stop: {tol: 1e-8}
        report: {layout: wide, columns: [iterations_median, objective_best, sum_of_squares_best]}
    """
    work.call("run", work.write("c.yaml", config), "--out", "out")
    work.call("report", "out", "--format", "markdown", "--mark-best")
    row = (work.folder / "out/table.md").read_text(encoding="utf-8").splitlines()[4]
    median, best, squares, *slow = (entry.strip() for entry in row.strip("|").split("|"))
    counts = sorted(int(r["iterations"]) for r in read_rows("out/runs.csv")[::2])
    assert (median, best, squares) == (f"**{counts[2]}.0**", "**0.525676**", "78.8514")
    assert slow[0] == "\N{DAGGER}1.0"  # fewer, but it solves nothing
    assert "**" not in "".join(slow)
