"""The examples in the README and the docs run, and their links lead somewhere."""

import re
import shutil
import sys
from pathlib import Path

import pytest
import yaml

import dcbench
from tests.support import CONFIGS, ROOT, flat

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
NOT_CALLED = ("Schedule", "Skip", "ConditionWarning")  # The reference gives them no signature.
EXAMPLES = [
    pytest.param(language, code, id=f"{page.stem}-{language}")
    for page in PAGES
    if page.parent.name != "tutorials"  # test_tutorials.py follows those from start to end.
    for language, code in re.findall(r"```(python|yaml)\n(.*?)```", page.read_text("utf-8"), re.S)
]


@pytest.mark.parametrize(("language", "code"), EXAMPLES)
def test_an_example_runs(work, language, code):
    shutil.copytree(CONFIGS, "configs")
    if language == "yaml":
        assert "objective" in work.call("run", work.write("example.yaml", code)).stdout
    else:
        assert work.cli(
            "-W", "error", work.write("example.py", code), command=[sys.executable]
        ).stdout


def anchor_of(heading):
    return re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")


def anchors(page):
    return set(map(anchor_of, re.findall(r"(?m)^#+ (.*)$", page.read_text("utf-8"))))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    broken = []
    prose = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append((name, anchor))
    assert broken == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("link", "status"), [("index.md#here", 0), ("index.md#nowhere", 1), ("nowhere.md", 1)]
)
def test_a_broken_link_fails_the_site(work, link, status):
    work.write("pages/index.md", f"# Start\n\n## Here\n\nSee [this]({link}).\n")
    (options,) = re.findall(r"sphinx-build (.*) docs build/docs", (ROOT / "Makefile").read_text())
    arguments = ["-m", "sphinx", *options.split(), "-c", DOCS, "pages", "site"]
    work.cli(*arguments, command=[sys.executable], status=status)


@pytest.mark.slow
def test_the_sites_reference_has_every_public_name(work):
    work.cli("-m", "sphinx", "-b", "text", DOCS, "site", command=[sys.executable])
    pages = {page.stem: page.read_text("utf-8") for page in Path("site/reference").glob("*.txt")}
    expected = {
        "library": [f"dcbench.{name}(" for name in dcbench.__all__ if name not in NOT_CALLED],
        "parts": [f"dcbench.parts.{name}(" for name in dcbench.parts.__all__],
        "selection": [f"dcbench.selection.{name}(" for name in dcbench.selection.__all__],
        "algorithms": [f"\n{file.stem}(" for file in ROOT.glob("dcbench/dc/algorithms/*dca.py")],
        "problems": ["\ntrig_quartic(n=10, start='a')", "|x|^4"],
        "commands": ["dcbench tune", "--fail-on-change", "--times"],
    }
    for page, names in expected.items():
        assert names
        assert [name for name in names if name not in pages[page]] == []


def unsupported_figures(results):
    """Each figure of a line, with its unit or next word, must be in the section that it links."""
    unsupported = []
    for line in results.split("\n- ")[1:]:
        (page, anchor), *_ = re.findall(r"\]\(([^)#]+)#([^)]+)\)", line)
        sections = re.split(r"(?m)^#+ ", (ROOT / page).read_text("utf-8"))
        (section,) = [flat(each) for each in sections if anchor_of(each.split("\n")[0]) == anchor]
        figures = re.findall(r"\b\d[\d,.]*(?:%| \w+)", flat(re.sub(r"\]\(.*?\)", "", line)))
        assert figures
        unsupported += [f for f in figures if not re.search(rf"(?<![\d.,]){re.escape(f)}", section)]
    return unsupported


def test_the_readmes_figures_stand_in_the_sections_that_give_their_method():
    readme = (ROOT / "README.md").read_text("utf-8")
    results = readme[readme.index("## Results") : readme.index("## Limits")]
    assert unsupported_figures(results) == []
    for figure in re.finditer(r"\b\d[\d,.]*(?=%| times)", results):
        changed = f"{results[: figure.start()]}77.7{results[figure.end() :]}"
        assert len(unsupported_figures(changed)) == 1


def test_the_citation_is_of_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    assert citation["version"] == dcbench.__version__


def test_the_workflow_calls_the_targets_of_the_ci_script():
    script, workflow = (
        sorted(re.findall(r"(?m)make (\w+)(?: &)?$", (ROOT / name).read_text("utf-8")))
        for name in (".ci/run", ".github/workflows/ci.yml")
    )
    assert script == workflow != []
