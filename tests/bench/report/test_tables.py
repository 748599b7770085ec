"""A config's `report`, in every view of the main table."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from tests.support import CONFIGS, flat, read_rows

CONFIG = r"""
    problem: sparse_regression
    dimensions: {n: [30, 60], p: 8}
    seeds: 3
    algorithms: [{name: pdcae, label: "3.1"}, {name: proximal, label: $slow_one$}]
    published: paper.csv
    report:
      layout: by_measure
      columns: [df, iterations_pm, iterations_published]
      names: {iterations: "steps & $k$", n: rows}
      latex: {3.1: 'pDCA$_e$'}
      minimise: [df]
"""


@pytest.fixture
def shown(work):
    work.write("paper.csv", "algorithm,n,iterations\n3.1,30,12.5\n")
    return work.call("run", work.write("c.yaml", CONFIG), "--out", "out").stdout


def test_the_terminal_and_table_csv_are_views_of_one_table(shown):
    first, second = read_rows("out/table.csv")
    counts = [int(row["iterations"]) for row in read_rows("out/runs.csv")[:6:2]]
    assert float(first["iterations 3.1"]) == pytest.approx(np.mean(counts))
    assert float(first["iterations_std 3.1"]) == pytest.approx(np.std(counts, ddof=1))
    assert (first["iterations_published 3.1"], second["iterations_published 3.1"]) == ("12.5", "")
    assert f"{np.mean(counts):.2f} \N{PLUS-MINUS SIGN} {np.std(counts, ddof=1):.2f}" in shown
    assert "df steps & $k$ paper rows 3.1 $slow_one$ 3.1" in flat(shown)


@pytest.mark.slow
def test_only_the_key_latex_is_markup(work, shown):
    work.call("report", "out", "--format", "latex", "--mark-best")
    bare = Path("out/tables/table.tex").read_text("utf-8")
    assert r"{pDCA$_e$} & \$slow\_one\$" in bare and r"steps \& \$k\$" in bare
    assert r"\caption" not in bare and r"\begin{table}" not in bare
    assert r"30 & \textbf" in bare


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="compiling needs pdflatex")
def test_the_papers_tables_fit_a_page(work):
    body = ""
    for name in ("table1", "table2"):
        work.call("run", CONFIGS / f"{name}.yaml", "--out", name, "--set", "seeds=2")
        work.call("report", name, "--format", "latex", "--mark-best")
        body += rf"\input{{{name}/table}}\clearpage"
    preamble = r"\documentclass{article}\usepackage{booktabs}"
    work.write("paper.tex", rf"{preamble}\begin{{document}}{body}\end{{document}}")
    done = subprocess.run(["pdflatex", "-halt-on-error", "paper"], capture_output=True, input=b"")
    assert done.returncode == 0 and b"Overfull" not in done.stdout, done.stdout
