import csv
import io
import os
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

from epicore._base._files import csv_bytes, read_toml, write_file
from epicore.stored import upgraded


def rows(table):
    return list(csv.reader(io.StringIO(csv_bytes(table).decode("utf-8-sig"), newline="")))


def test_a_file_is_replaced_only_on_request(tmp_path):
    path = write_file(tmp_path / "new" / "a.txt", "first")
    path.chmod(0o600)
    with pytest.raises(FileExistsError, match=r"a\.txt' exists already.*overwrite=True"):
        write_file(path, "second")
    assert path.read_text() == "first"
    write_file(path, "second", overwrite=True)
    assert path.read_text() == "second"
    assert path.stat().st_mode & 0o777 == 0o600
    assert os.listdir(path.parent) == ["a.txt"]


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path, monkeypatch):
    path = write_file(tmp_path / "a.txt", "first")

    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        write_file(path, "second", overwrite=True)
    assert path.read_text() == "first"
    assert os.listdir(tmp_path) == ["a.txt"]


def test_one_of_many_simultaneous_writers_wins(tmp_path):
    with ThreadPoolExecutor(8) as pool:
        writes = [pool.submit(write_file, tmp_path / "a.txt", str(writer) * 1000) for writer in range(8)]
    (winner,) = (writer for writer, write in enumerate(writes) if write.exception() is None)
    assert (tmp_path / "a.txt").read_text() == str(winner) * 1000


def test_a_disk_without_hard_links_still_saves(tmp_path, monkeypatch):
    def unsupported(*paths):
        raise PermissionError

    monkeypatch.setattr(os, "link", unsupported)
    assert write_file(tmp_path / "a.txt", "first").read_text() == "first"


def test_a_folder_or_a_file_in_the_way_is_named(tmp_path):
    with pytest.raises(ValueError, match="is a folder"):
        write_file(tmp_path, "", overwrite=True)
    with pytest.raises(ValueError, match="is a file"):
        write_file(write_file(tmp_path / "a", "") / "b" / "c", "")


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_formulas_are_disarmed_in_cells_headers_and_index(dtype):
    labels = ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\tx", "'=1"]
    table = pd.DataFrame({"=head": pd.Series(labels, dtype=dtype), "x": -0.5}).set_axis(pd.Index(labels, name="node"))
    assert rows(table) == [["node", "'=head", "x"], *([f"'{label}", f"'{label}", "-0.5"] for label in labels)]


def test_other_labels_and_numbers_keep_their_spelling_and_type():
    table = pd.DataFrame({"node": pd.Series([3, "3", "007", -4, "-4", 2.5, "O'Neil", (0, 1)], dtype=object)})
    assert csv_bytes(table).decode().split("\n")[1:-1] == [
        *("3", '"3"', '"007"', "-4", '"-4"', "2.5", '"O\'Neil"', '"(0, 1)"')
    ]
    mixed = pd.DataFrame({"node": pd.Series([2**60 + 1, 2.5], dtype=object)})
    assert rows(mixed)[1:] == [[str(2**60 + 1)], ["2.5"]]


def test_every_digit_and_accent_comes_back():
    table = pd.DataFrame({"node": ["Zoë", "李"], "risk": [1 / 3, np.nan], "tiny": [-1e-300, 0.1 + 0.2]})
    assert csv_bytes(table).startswith(b"\xef\xbb\xbf")
    assert rows(table)[2] == ["李", "", "0.30000000000000004"]
    back = pd.read_csv(io.BytesIO(csv_bytes(table)))
    pd.testing.assert_frame_equal(back, table, rtol=1e-15, atol=0)


@given(st.lists(st.text("=+-@'\" ,;\t\r\na1"), min_size=1, max_size=5))
def test_any_label_is_inert_and_recoverable(labels):
    cells = [row[0] for row in rows(pd.DataFrame({"node": labels, "risk": 1}))[1:]]
    assert not any(cell.lstrip().startswith(tuple("=+-@")) and not re.fullmatch(r"[+-]\d+", cell) for cell in cells)
    assert all(cell in (label, f"'{label}") for cell, label in zip(cells, labels, strict=True))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_toml_reads_the_same_however_it_was_saved(encoding, line_end):
    assert read_toml(f'a = "Zoë"{line_end}b = 1{line_end}'.encode(encoding)) == {"a": "Zoë", "b": 1}


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"\x00\x81\xff\x01\x02", "UTF-8"), ("a = 1\nb = ", "not valid TOML"), ("a = " + "[" * 5000, "nested")],
)
def test_broken_toml_is_refused(content, cause):
    with pytest.raises(ValueError, match=cause):
        read_toml(content)


@pytest.mark.parametrize(("found", "cause"), [(99, "upgrade"), (None, "format = 2"), ("1", "format = 2"), (0, "got 0")])
def test_other_formats_are_refused(found, cause):
    with pytest.raises(ValueError, match=cause):
        upgraded("scenario", {"format": found})
