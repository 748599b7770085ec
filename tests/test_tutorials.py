"""A reader who follows a tutorial sees what it shows.

A tutorial is followed block by block, in one folder:

- A `python` or `yaml` block is saved under the name in its first line, and a `diff` changes one.
- A `sh` block is run. It must succeed, or fail if the comment `<!-- It fails. -->` is above it.
- Each line of a `text` block must be in what the last `sh` block printed. `[...]` marks a cut.

With the environment variable REDRAW set, as by `make figures`, the figures are copied to the docs.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import CONFIGS, ROOT

TUTORIALS = ROOT / "docs" / "tutorials"
BLOCK = re.compile(r"(<!-- It fails\. -->\n)?```(\w+)\n(.*?)```", re.S)
NUMBER = re.compile(r"\d+(?:\.\d+)?(?:e[-+]?\d+)?")


def run(commands, fails):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-ec", commands],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        env=os.environ | {"PATH": path},
        timeout=600,
    )
    assert (done.returncode != 0) == fails, done.stdout
    assert "Traceback" not in done.stdout
    return done.stdout


def words_and_numbers(line):
    """A table's rules and spaces are as wide as its numbers, so they are left out."""
    words = re.sub(r"--+|\s", "", NUMBER.sub("#", line))
    return words, [float(number) for number in NUMBER.findall(line)]


def is_printed(line, output, compares_numbers):
    words, numbers = words_and_numbers(line)
    for printed_words, printed_numbers in map(words_and_numbers, output.splitlines()):
        is_close = printed_numbers == pytest.approx(numbers, rel=2e-3, abs=1e-5)
        if printed_words == words and (is_close or not compares_numbers):
            return True
    return False


def apply_diff(file, lines):
    (old,) = [line[1:] for line in lines if line.startswith("-")]
    (new,) = [line[1:] for line in lines if line.startswith("+")]
    text = file.read_text("utf-8")
    assert text.count(old) == 1
    file.write_text(text.replace(old, new), "utf-8")


def follow(name, figures, compares_numbers):
    page = (TUTORIALS / f"{name}.md").read_text("utf-8")
    output = ""
    for fails, language, code in BLOCK.findall(page):
        lines = code.splitlines()
        if language == "sh":
            output = run(code, bool(fails))
        elif language == "text":
            for line in filter(None, lines):
                assert line == "[...]" or is_printed(line, output, compares_numbers), (line, output)
        elif language == "diff":
            apply_diff(Path(lines[0].removeprefix("# ")), lines)
        else:
            Path(lines[0].removeprefix("# ")).write_text(code, "utf-8")

    shown = re.findall(r"\]\(\.\./figures/(.*?)\)", page)
    assert shown
    for figure in shown:
        assert Path(figures, figure).is_file()
        if "REDRAW" in os.environ:
            shutil.copy(Path(figures, figure), ROOT / "docs" / "figures")


@pytest.mark.slow
def test_the_researchers_tutorial(work):
    # Its tables have timings, and counts that depend on the last bits of a sum.
    follow("researcher", "results/study_tuned/figures", compares_numbers=False)


@pytest.mark.slow
def test_the_statisticians_tutorial(work):
    shutil.copytree(CONFIGS / "data", "configs/data")
    follow("statistician", "results/pbc", compares_numbers=True)


def test_a_line_that_differs_is_noticed():
    assert is_printed("age  1.026", "sex 2\nage 1.0261", compares_numbers=True)
    assert not is_printed("age  1.026", "age 1.04", compares_numbers=True)
    assert not is_printed("age  1.026", "sex 1.026", compares_numbers=False)
