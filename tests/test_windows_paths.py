"""Paths as Windows spells them, which can be tested on any system."""

import sqlite3
from contextlib import closing
from pathlib import PurePosixPath, PureWindowsPath

import pytest

from dcbench.bench.storage.store import sqlite_uri
from dcbench.common.files import path_from


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (r"C:\my results\runs.sqlite", "file:///C:/my%20results/runs.sqlite"),
        (r"\\server\share\a#1\runs.sqlite", "file:////server/share/a%231/runs.sqlite"),
    ],
)
def test_a_uri_names_no_server(path, uri):
    assert sqlite_uri(PureWindowsPath(path)) == uri


def test_sqlite_opens_the_form_for_a_network_path(tmp_path):
    file = tmp_path / "50% done?.sqlite"
    as_share = PureWindowsPath(f"/{file}")  # On Linux, //tmp/x is /tmp/x.
    with pytest.raises(sqlite3.OperationalError, match="authority"):
        sqlite3.connect(as_share.as_uri(), uri=True)
    with closing(sqlite3.connect(f"{sqlite_uri(as_share)}?mode=rwc", uri=True)) as database:
        database.execute("CREATE TABLE t (a)")
    assert file.exists()


@pytest.mark.parametrize(
    ("folder", "path", "expected"),
    [
        (r"C:\work\results", r"c:\work\configs", "../configs"),
        (r"D:\results", r"C:\work\configs", "C:/work/configs"),
        (r"\\server\share\out", r"C:\work", "C:/work"),
        (r"C:\work", r"\\server\share\in", "//server/share/in"),
        (r"\\server\share\out", r"\\server\share\in", "../in"),
    ],
)
def test_a_path_on_another_drive_stays_whole(folder, path, expected):
    assert path_from(PureWindowsPath(folder), PureWindowsPath(path)) == expected


def test_other_paths_are_relative():
    assert path_from(PurePosixPath("/a/b"), PurePosixPath("/a/C/d")) == "../C/d"
