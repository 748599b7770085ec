"""The examples in the README and the docs run, and their links lead somewhere."""

import re
import shutil
import sys

import pytest

from tests.support import CONFIGS, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = [
    pytest.param(language, code, id=f"{page.stem}-{language}")
    for page in PAGES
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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    broken = []
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        heading = rf"(?im)^#+ `?{anchor.replace('-', ' ')}`?$"
        if not target.exists() or (anchor and not re.search(heading, target.read_text("utf-8"))):
            broken.append((name, anchor))
    assert broken == []


def test_the_workflow_calls_the_targets_of_the_ci_script():
    script, workflow = (
        sorted(re.findall(r"(?m)make (\w+)(?: &)?$", (ROOT / name).read_text("utf-8")))
        for name in (".ci/run", ".github/workflows/ci.yml")
    )
    assert script == workflow != []
