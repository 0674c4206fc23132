"""Spreadsheets of every kind, and tables whose columns have types."""

import datetime
import io
import sys
import tracemalloc
import zipfile

import pandas as pd
import pytest
import xlwt
from hypothesis import given, settings, strategies as st

from epicore.io import ReadError, ReadLimits
from tests.io.reading import attribute, edges, read, refusal, workbook, zipped

ROWS = [["source", "target", "weight"], ["Zoë", "007", 1.5], ["007", "Bo", 2], ["Bo", "Di", 3]]
EDGES = {("007", "Zoë"): 1.5, ("007", "Bo"): 2, ("Bo", "Di"): 3}
SHEET = "xl/worksheets/sheet1.xml"


def xls(**sheets):
    book = xlwt.Workbook()
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                value, shown_as = cell if isinstance(cell, tuple) else (cell, "General")
                sheet.write(row, column, value, xlwt.easyxf(num_format_str=shown_as))
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def ods_cell(cell):
    if isinstance(cell, str):
        return cell if cell[:1] == "<" else f"<t:table-cell><x:p>{cell}</x:p></t:table-cell>"
    return f'<t:table-cell o:value-type="float" o:value="{cell}"><x:p>{cell:.0f}</x:p></t:table-cell>'


def ods(**sheets):
    """With the empty cells and rows that LibreOffice writes to the sheet's edge."""
    rest = '<t:table-cell t:number-columns-repeated="16000"/></t:table-row>'
    body = "".join(
        f'<t:table t:name="{title}">'
        + "".join(row if isinstance(row, str) else f"<t:table-row>{''.join(map(ods_cell, row))}{rest}" for row in rows)
        + f'<t:table-row t:number-rows-repeated="1048000">{rest}</t:table>'
        for title, rows in sheets.items()
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "content.xml": f"<o:document-content>{body}</o:document-content>"})


def saved(method, frame=None, **options):
    frame = pd.DataFrame(ROWS[1:], columns=ROWS[0]) if frame is None else frame
    getattr(frame, method)(buffer := io.BytesIO(), **options)
    return buffer.getvalue()


def changed(data, old, new, only=None):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old.encode() in part for part in parts.values())
    return zipped(
        {
            name: part.replace(old.encode(), new.encode()) if only in (None, name) else part
            for name, part in parts.items()
        }
    )


def strict(data):
    main = "http://schemas.openxmlformats.org/spreadsheetml/2006/main", "http://purl.oclc.org/ooxml/spreadsheetml/main"
    old, new = "http://schemas.openxmlformats.org/officeDocument/2006/", "http://purl.oclc.org/ooxml/officeDocument/"
    return changed(changed(data, *main), f"{old}relationships", f"{new}relationships")


FILES = {
    "xls": lambda: xls(contacts=ROWS),
    "ods": lambda: ods(contacts=ROWS),
    "strict": lambda: strict(workbook(contacts=ROWS)),
    "parquet": lambda: saved("to_parquet"),
    "stata 114": lambda: saved("to_stata", write_index=False),
    "stata 118": lambda: saved("to_stata", version=118),
}


@pytest.mark.parametrize("kind", FILES)
def test_each_is_known_by_its_contents_and_keeps_direction(kind):
    network = read(FILES[kind](), "contacts")
    assert (edges(network), network.report.warnings) == (EDGES, ())
    assert set(read(FILES[kind](), "contacts", directed=True).to_networkx().edges) == {(*row[:2],) for row in ROWS[1:]}


@pytest.mark.parametrize("write", [xls, ods])
def test_titles_and_a_sheet_of_nodes(write):
    nodes = [["id", "age"], ["Zoë", 7], ["007", 40], ["Bo", 8], ["Di", 9]]
    network = read(write(edges=[["Ward 4"], [], *ROWS], nodes=nodes, spare=[]), "ward")
    assert (edges(network), attribute(network, "age")) == (EDGES, dict(nodes[1:]))


def test_cells_are_read_as_they_are_shown():
    start, heading = datetime.datetime(2009, 10, 1, 8, 30), ["i", "j", "start", "duration"]
    old = xls(a=[heading, [(7, "000"), "b", (start, "yyyy-mm-dd hh:mm"), (25 / 24, "[h]:mm:ss")]])
    padded = '<t:table-cell o:value-type="float" o:value="7"><o:annotation><x:p>hm</x:p></o:annotation><x:p>007</x:p>'
    date = '<t:table-cell o:value-type="date" o:date-value="2009-10-01T08:30:00"/>'
    length = '<t:table-cell o:value-type="time" o:time-value="PT25H00M00S"/>'
    frame = pd.DataFrame([["007", "b", start, datetime.timedelta(hours=25)]], columns=heading)
    for data in (old, ods(a=[heading, [f"{padded}</t:table-cell>", "b", date, length]]), saved("to_parquet", frame)):
        network = read(data, "a", timed=True)
        assert network.to_pandas().to_numpy().tolist() == [["007", "b", 0, 90_000]]
        assert network.zero == start


def test_repeated_cells_and_rows_count():
    ones = '<t:table-cell t:number-columns-repeated="2" o:value-type="float" o:value="1"/>'
    assert read(ods(a=[["", "a", "b", "c"], ["a", 0, ones], ["b", 1, 0, 0], ["c", 1, 0, 0]]), "a").n_edges == 2
    row = f'<t:table-row t:number-rows-repeated="3">{"".join(map(ods_cell, ["a", "b", 2]))}</t:table-row>'
    assert edges(read(ods(a=[ROWS[0], row]), "a")) == {("a", "b"): 6}
    bomb = ones.replace('"2"', '"16000"')
    assert "far outside" in refusal(ods(a=[f'<t:table-row t:number-rows-repeated="1000000">{bomb}</t:table-row>']), "a")


def test_types_of_columns():
    kinds = pd.Categorical(["home", "work"])
    frame = pd.DataFrame({"source": [1.0, 2.0], "target": [2.0, 3.0], "type": kinds})
    nested = frame.assign(tags=[[1], [2, 3]]).set_index(["source", "target"])
    for data in (saved("to_stata", frame), saved("to_parquet", nested)):
        assert edges(read(data, "a"), "relation") == {(1, 2): "home", (2, 3): "work"}


@pytest.mark.parametrize(("kind", "library"), [("xls", "xlrd"), ("parquet", "pyarrow.parquet")])
def test_without_its_library_the_refusal_says_how_to_install_it(kind, library, monkeypatch):
    data = FILES[kind]()
    monkeypatch.setitem(sys.modules, library, None)
    assert f"pip install {library.partition('.')[0]}," in refusal(data, "a")


def test_a_formula_counts_only_with_its_stored_value():
    matrix = workbook(a=[["", "a", "b", "c"], ["a", 0, "=2*2", 1], ["b", 4, 0, 0], ["c", 1, 0, 0]])
    blank = next(
        text
        for text in ("<v />", "<v/>", "<v></v>")
        if text.encode() in zipfile.ZipFile(io.BytesIO(matrix)).read(SHEET)
    )
    assert edges(read(changed(matrix, blank, "<v>4</v>"), "a")) == {("a", "b"): 4, ("a", "c"): 1}
    formula = '<t:table-cell t:formula="of:=2*2"/>'
    lacking = [
        matrix,
        changed(matrix, blank, ""),
        changed(matrix, blank, "<v>0</v>"),
        ods(a=[ROWS[0], ["a", "b", formula]]),
    ]
    for data in (*lacking, workbook(a=[ROWS[0], ['="a"', "b", 1], *ROWS[1:]])):
        assert "row 2: a formula has no stored value" in refusal(data, "a")
    unused = read(workbook(a=[["source", "target", "share"], ["a", "b", "=1/2"]]), "a")
    assert "a formula has no stored value" in unused.report.warnings[0]


@pytest.mark.parametrize(
    "padding",
    ["<row>" + "<c/>" * 3_000_000 + "</row>", ("<row>" + "<c/>" * 1000 + "</row>") * 3000],
    ids=["row", "rows"],
)
def test_millions_of_empty_cells_are_refused_before_they_are_unpacked(padding):
    data = changed(workbook(a=ROWS), "</sheetData>", f"{padding}</sheetData>", SHEET)
    tracemalloc.start()
    message, peak = refusal(data, "a.xlsx"), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "far more cells than data" in message
    assert peak < len(padding) / 2


def test_parquet_is_refused_by_the_size_that_it_states():
    data = saved("to_parquet", pd.DataFrame({"source": [0] * 100_000, "target": 1}))
    assert "unpacks to more than" in refusal(data, "a", limits=ReadLimits(unpacked_bytes=10**6))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["xls", "parquet", "stata 114", "stata 118"])
def test_damage_gives_a_network_or_a_read_error(kind):
    whole = FILES[kind]()

    @settings(max_examples=150, derandomize=True, deadline=None)
    @given(st.integers(0, len(whole)), st.binary(max_size=4), st.booleans())
    def check(at, noise, cut):
        try:
            network = read(whole[:at] + noise + whole[at + len(noise) :] * (not cut), "a")
        except ReadError:
            return
        assert network.n_nodes <= 8

    check()
