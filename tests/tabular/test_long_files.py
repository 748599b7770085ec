"""A long text is judged by its ends and parsed in bulk, which must give what its rows give."""

import re

import numpy as np
import pandas as pd
import pytest

from dcbench import InputError
from dcbench.tabular.tables import bulk, cells, grid

ODD_CELLS = [
    *["", " ", "NA", "nan", "-nan", "none", "?", "#N/A", "inf", "1e400", "<1", "word", "陆"],
    *[" 7 ", "\u00a07", "+3", "007", "1e3", "0x10", "1_0", "5%", "1,5", "1.5", ".5", "5."],
    *['""', '"4"', '"a,b"', '"a;b"', '"two\nlines"', '"say ""no"""', ' "north"', "5'11\"", '"a"b'],
]


def awkward_file(rng):
    """A table of numbers and text, with a few odd cells and rows anywhere in it."""
    separator = rng.choice([",", ",", ";", "\t", "  "])
    decimal = rng.choice([".", ","]) if separator == ";" else "."
    sites = [["north", "süd"], ['"north"', '"far, west"']][rng.integers(2)]
    header = ["x", "site", "count", "y"]
    rows = []
    for _ in range(400):
        x, y = (f"{value:.2f}".replace(".", decimal) for value in rng.standard_normal(2))
        if rng.random() < 0.03:
            x = "NA"
        rows.append([x, sites[rng.integers(2)], str(rng.integers(50)), y])
    for _ in range(rng.integers(4)):
        rows[rng.integers(400)][rng.integers(4)] = rng.choice(ODD_CELLS)
    odd_rows = [[], [""] * 4, [" "] * 4, header, ["# a comment"], ["Batch two"], ["1", "2"]]
    for _ in range(rng.integers(3)):
        rows.insert(rng.integers(400), odd_rows[rng.integers(len(odd_rows))])
    if rng.random() < 0.5:
        rows = [["kg", "", "n", "cm"], *rows, ["Total", "", "9", "9"], ["Source: a book"]]
    return "\n".join(separator.join(row) for row in [header, *rows])


def outcome(read, content, **options):
    try:
        data = read(content, **options)
    except InputError as refusal:
        return str(refusal)
    return data.terms, data.X.tolist(), data.y.tolist(), data.notes, data.dialect


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr(grid, "_MAX_SAMPLE_ROWS", 40)
    monkeypatch.setattr(cells, "_BULK_BATCH_CELLS", 120)
    monkeypatch.setattr(cells, "_MIN_BULK_CELLS", 1)


@pytest.mark.parametrize("seed", range(150))
def test_bulk_parsing_gives_what_rows_give(read, monkeypatch, small_batches, seed):
    content = awkward_file(np.random.default_rng(seed))
    options = [{}, {"missing": "mean", "numeric": ["x,y"]}, {"categorical": ["count"]}][seed % 3]
    in_bulk = outcome(read, content, **options)
    monkeypatch.setattr(cells, "parse_in_bulk", lambda *arguments: None)
    assert in_bulk == outcome(read, content, **options)

    # The decimal marks of a long file are sampled at its ends, so a stray one may go unseen.
    if not re.search(r"\b1[.,]5\b", content):
        monkeypatch.undo()
        assert in_bulk == outcome(read, content, **options)


def test_a_tall_file_agrees_with_pandas(read, monkeypatch):
    parsed = []

    def parse_and_record(*arguments):
        texts = bulk.parse_in_bulk(*arguments)
        parsed.extend(texts[3][1])
        return texts

    monkeypatch.setattr(cells, "parse_in_bulk", parse_and_record)
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.standard_normal((100_000, 3)), columns=["a", "b", "y"])
    frame = frame.assign(site=rng.choice(["Leeds", "York, North"], 100_000))
    frame.loc[52_345, "a"] = None
    data = read(frame.to_csv(index=False, na_rep="NA"))
    expected = frame.dropna().assign(site=frame.site != "Leeds")
    assert np.array_equal(data.X, expected[["a", "b", "site"]].to_numpy(float))
    assert np.array_equal(data.y, expected.y)
    assert len(parsed) > 99_000
    assert data.X.flags.f_contiguous
    assert "Left out row 52347" in data.notes[-1]


def test_notes_that_are_longer_than_the_table(read):
    data = read("x,y\n5,1\n3,2\n4,4\n" + "Note: see the protocol\n" * 300)
    assert data.y.tolist() == [1, 2, 4]


def test_a_stray_quote_before_cells_of_two_lines(read, small_batches):
    data = read("site,y\n" + "5'11\",0\n" + '"two\nlines",1\n' * 300)
    assert data.terms == ["site=two lines"]
    assert data.y.size == 301
