import bz2
import gzip
import io
import lzma
import pickle
import tarfile
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

from dcbench import InputError
from dcbench.tabular.tables import formats

FRAME = pd.DataFrame(
    {"x": [1.234, 0, 2.5, None, 7.125], "site": [*"abab", "a"], "y": [3, 0, 5, 1, 2]}
).assign(ok=[True, False, False, True, True], seen=pd.Timestamp("2024-01-31"))
TEXT = FRAME.to_csv(index=False).encode()


def saved(write):
    write(file := io.BytesIO())
    return file.getvalue()


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def tarred():
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("d.csv"))
    return file.getvalue()


def xls(file):
    sheet = (book := xlwt.Workbook()).add_sheet("data")
    for j, name in enumerate(FRAME.columns[:4]):
        for i, value in enumerate([name, *FRAME[name].tolist()]):
            sheet.write(i + 2, j + 1, None if pd.isna(value) else value)
    book.save(file)


FORMATS = {
    "gzip": lambda: gzip.compress(TEXT),
    "bzip2": lambda: bz2.compress(TEXT),
    "xz": lambda: lzma.compress(TEXT),
    "zip": lambda: zipped({"data/d.csv": TEXT, "__MACOSX/._d.csv": "", "README.txt": "Hello"}),
    "xlsx": lambda: saved(FRAME.to_excel),
    "zipped xlsx": lambda: zipped({"d.xlsx": saved(FRAME.to_excel)}),
    "xls": lambda: saved(xls),
    "ods": lambda: saved(lambda file: FRAME.to_excel(file, engine="odf")),
    "parquet": lambda: saved(
        FRAME.set_axis([5, 3, 9, 1, 2]).astype({"site": "category"}).to_parquet
    ),
}
OTHERS = {
    "Stata": lambda: saved(FRAME.to_stata),
    "Feather": lambda: saved(FRAME.to_feather),
    "pickle": lambda: pickle.dumps(FRAME),
    "NumPy file": lambda: saved(lambda file: np.save(file, [1])),
    "NumPy archive": lambda: saved(lambda file: np.savez(file, [1])),
    "JSON": lambda: FRAME.iloc[:, :3].to_json(orient="records", lines=True),
    "HTML": lambda: FRAME.to_html(),
    "tar": tarred,
    "R data": lambda: gzip.compress(b"X\n\0\0\0\x03"),
    "SPSS": lambda: b"$FL2@(#) IBM SPSS",
    "ARFF": lambda: "% iris\n@RELATION iris\n",
    "Word": lambda: zipped({"word/document.xml": ""}),
    "nested": lambda: gzip.compress(gzip.compress(TEXT)),
    'zip archive of "a.csv", "b.csv"': lambda: zipped({"a.csv": TEXT, "b.csv": TEXT}),
}


@pytest.mark.parametrize("name", FORMATS)
def test_each_format_gives_the_same_data(read, name):
    data = read(FORMATS[name]())
    assert data.terms == ["x", "site=b", "ok=True"]
    assert data.X.tolist() == [[1.234, 0, 1], [0, 1, 0], [2.5, 0, 0], [7.125, 0, 1]]
    assert data.y.tolist() == [3, 0, 5, 2]


@pytest.mark.parametrize("name", FORMATS)
def test_half_a_file_is_refused(read, name):
    content = FORMATS[name]()
    with pytest.raises(InputError, match=r"not a (whole|readable)"):
        read(content[: len(content) // 2])


@pytest.mark.parametrize("name", OTHERS)
def test_another_format_is_named(read, name):
    with pytest.raises(InputError, match=name):
        read(OTHERS[name]())


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lambda text: zipped({"d": text})])
def test_the_size_limit_holds_after_unpacking(read, monkeypatch, pack):
    monkeypatch.setattr(formats, "MAX_BYTES", 2**20)
    with pytest.raises(InputError, match="unpacks to over the limit of 1 MiB"):
        read(pack(TEXT + b"\n" * 2**20))


def test_a_stray_cell_far_away_is_refused_without_filling_the_memory(read):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = "y"
    with pytest.raises(InputError, match="limit of 50,000,000 cells"):
        read(saved(book.save))
