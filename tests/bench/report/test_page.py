"""The page in a real browser."""

import csv
import json
import shutil
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import pytest

from dcbench.bench.analysis.comparison import compare
from dcbench.bench.report.page.page import make_page
from dcbench.bench.report.pictures.plot_data import PlotData
from dcbench.cli import main
from tests.bench.analysis import made_up
from tests.support import CONFIGS

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
pytestmark = [pytest.mark.slow, pytest.mark.skipif(not BROWSER, reason="needs Chromium")]

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
PHONE = {"viewport": {"width": 390, "height": 800}, "has_touch": True, "is_mobile": True}
LABELS = [
    "</script><img src=x onerror=alert(1)>",
    '=<a href="//localhost/">b</a> &amp; %{x} $x$<extra>',
]


def reported(folder, *run_arguments):
    for arguments in (["run", *run_arguments, "--out", folder], ["report", folder]):
        with pytest.raises(SystemExit) as ending:
            main(list(map(str, arguments)))
        assert not ending.value.code
    return folder / "report.html"


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    names = ("proximal", "pdcae")
    algorithms = [{"name": n, "label": label} for n, label in zip(names, LABELS, strict=True)]
    config = {"problem": "sparse_regression", "dimensions": {"n": [40, 60], "p": 8}, "seeds": 7}
    config |= {"algorithms": algorithms, "stop": {"max_iter": 18}}
    (folder / "c.yaml").write_text(json.dumps(config))
    return reported(folder / "out", folder / "c.yaml")


@contextmanager
def opened(path, **device):
    """Yield the page, and check that it raised nothing and fetched nothing."""
    faults, requests = [], []
    with pytest.importorskip("playwright.sync_api").sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=BROWSER, args=QUIET).new_page(**device)
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        yield page
    assert faults == []
    assert {url for url in requests if not url.startswith(("data:", "blob:"))} == {path.as_uri()}


def of_plot(page, plot, expression):
    return page.evaluate(f"document.getElementById('{plot}').{expression}")


def drag_to_zoom(page, plot, share):
    area = page.locator(f"#{plot} .nsewdrag")
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    x, y = box["x"] + 0.45 * box["width"], box["y"] + 0.4 * box["height"]
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + share * box["width"], y + 0.3 * box["height"], steps=4)
    page.mouse.up()
    page.wait_for_timeout(400)


def saved(page, selector):
    with page.expect_download() as download:
        page.locator(selector).first.click()
    return Path(download.value.path()).read_bytes()


def test_a_reader_explores_and_labels_stay_text(report):
    with opened(report) as page:
        assert page.locator("h2").first.inner_text() == "Verdict"
        assert "7 seeds" in page.locator(".conclusion + p").inner_text()
        assert page.locator("#algorithms span").all_inner_texts() == LABELS
        page.select_option("#accuracy", label="0.01")
        loose = of_plot(page, "data-profile", "data[0].y.at(-1)")
        page.select_option("#accuracy", label="1e-6")
        assert of_plot(page, "data-profile", "data[0].y.at(-1)") < loose
        assert "accuracy 1e-6" in page.locator("#standings").inner_text()
        assert page.locator("#data-profile .gtitle").text_content() == "Data profile, accuracy 1e-6"

        page.select_option("#cell", label="n=60")
        page.select_option("#cost", label="iterations")
        for shown, label in enumerate(LABELS):
            page.click("#show-none")
            page.locator("#algorithms input").nth(shown).check()
            assert page.locator("#data-profile .scatterlayer .trace").count() == 1
            assert set(page.locator("#standings tbody td.text").all_inner_texts()) == {label}
            page.evaluate("Plotly.Fx.hover('convergence', [{curveNumber: 1, pointNumber: 3}])")
            tip = page.locator("#convergence .hovertext")
            assert tip.text_content().startswith(f"{label}gap ")
            assert tip.text_content().endswith(" at 3 iterations")
            assert tip.locator("a").count() == 0
            page.evaluate("Plotly.Fx.unhover('convergence')")


def test_the_address_holds_the_view(report):
    with opened(report) as page:
        page.select_option("#cost", label="seconds")
        whole = of_plot(page, "data-profile", "layout.xaxis.range")
        for _ in range(3):
            drag_to_zoom(page, "data-profile", 0.15)
            assert page.locator("#data-profile .xtick").count() >= 2
        zoomed = of_plot(page, "data-profile", "layout.xaxis.range")
        assert zoomed[1] - zoomed[0] < 0.01 * (whole[1] - whole[0])

        page.locator("#algorithms input").first.uncheck()
        page.click("nav a[href='#runs']")
        page.reload()
        assert of_plot(page, "data-profile", "layout.xaxis.range") == zoomed
        assert of_plot(page, "data-profile", "data.length") == 1
        page.locator("#data-profile [data-title='Reset axes']").click()
        assert of_plot(page, "data-profile", "layout.xaxis.range") == whole
        drag_to_zoom(page, "data-profile", 0.3)
        page.locator("#data-profile .nsewdrag").dblclick(force=True)
        assert of_plot(page, "data-profile", "layout.xaxis.range") == whole

        page.select_option("#cell", label="n=40")
        page.select_option("#cell", label="n=60")
        page.go_back()
        assert page.locator("#cell option:checked").inner_text() == "n=40"
        assert page.locator("#convergence .gtitle").text_content() == "Convergence: n=40"


def test_tables_and_plots_can_be_taken_out(report):
    with opened(report) as page:
        table = saved(page, "a[download='table.csv']")
        assert table == (report.parent / "table.csv").read_bytes()
        assert rb"\begin{tabular}" in saved(page, "#standings a[download='ranking.tex']")

        page.locator("#algorithms input").last.uncheck()
        plot = ".plot:has(#data-profile) [data-format='{}']"
        picture = saved(page, plot.format("svg")).decode()
        assert "Data profile" in picture and "onerror" in picture and "localhost" not in picture
        assert "<img" not in picture
        assert saved(page, plot.format("png")).startswith(b"\x89PNG")

        page.select_option("#run-algorithm", label=LABELS[1])
        rows = list(csv.DictReader(saved(page, "#save-runs").decode().splitlines()))
        assert [row["algorithm"] for row in rows] == ["'" + LABELS[1]] * 14


@pytest.mark.parametrize("config", ["table1.yaml", None])
def test_a_phone_scrolls_down_and_never_sideways(config, report, tmp_path):
    if config:
        report = reported(tmp_path, CONFIGS / config)
    with opened(report, **PHONE) as page:
        page.select_option("#cell", index=1)
        page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
        page.wait_for_timeout(200)
        too_wide = """[...document.querySelectorAll('html, div, table, pre')]
            .filter(each => !each.closest('.plot'))
            .filter(each => each.getBoundingClientRect().right > 391
                            || each.scrollWidth > each.clientWidth + 1)
            .map(each => each.outerHTML.slice(0, 200))"""
        assert page.evaluate(too_wide) == []

        page.evaluate("document.getElementById('data-profile').scrollIntoView({block: 'center'})")
        before = page.evaluate("scrollY")
        session = page.context.new_cdp_session(page)
        for kind, y in [("touchStart", 480), *(("touchMove", y) for y in range(460, 300, -20))]:
            session.send(
                "Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": 200, "y": y}]}
            )
        session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        page.wait_for_timeout(200)
        assert page.evaluate("scrollY") > before + 50


def test_the_list_of_runs_filters_and_draws_only_a_page(tmp_path):
    runs = [
        made_up.run(name, seed, 5, objective=1.0 + (name == "b"), cell=cell)
        for cell in range(2)
        for seed in range(500)
        for name in "ab"
    ]
    crash = made_up.changed(runs[-1], objective=float("nan"))
    runs[-1] = replace(crash, status="error", message="<b>KeyError</b>")
    found = compare(made_up.results(runs))
    path = tmp_path / "report.html"
    path.write_text(make_page(found, PlotData(found.verdicts), {}, {}, []), encoding="utf-8")
    with opened(path) as page:
        assert page.locator("#run-list tbody").count() == 25
        page.click("#next-runs")
        assert page.inner_text("#run-count") == "Runs 26 to 50 of 2,000."
        page.select_option("#run-outcome", label="not solved")
        assert page.inner_text("#run-count") == "Runs 1 to 25 of 999."
        page.select_option("#run-cell", label="n=1")
        assert page.inner_text("#run-count") == "Runs 1 to 25 of 499."
        page.select_option("#run-outcome", label="crashed")
        entries = page.locator("#run-list tbody td").all_inner_texts()
        assert entries[:5] == ["n=1", "b", "499", "crashed", "error"]
        assert entries[-1] == "<b>KeyError</b>"
        page.select_option("#run-algorithm", label="a")
        assert page.inner_text("#run-count") == "No run matches."


def test_a_phase_transition_opens_with_its_heat_map(tmp_path):
    smaller = ["seeds=2", "problem.parameters.m=[8, 32]", "problem.parameters.s=[2, 10]"]
    options = [word for setting in smaller for word in ("--set", setting)]
    with opened(reported(tmp_path, CONFIGS / "phase_transition.yaml", *options)) as page:
        assert page.locator(".conclusion + figure img[alt='Success rate']").is_visible()
        assert not page.locator("#data-profile").is_visible()
        assert "solved" not in page.locator("#standings").inner_text()
    assert not list(tmp_path.glob("figures/*_profile.*"))
