"""Whatever the bytes, reading gives a sound network or a ReadError."""

import contextlib
import io
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from epicore.io import ReadError, ReadLimits
from epicore.io.formats._detect import FORMATS
from tests.fuzzing import accepted, accepting
from tests.io.reading import read, zipped
from tests.io.test_formats import SAMPLES
from tests.io.test_packing_and_limits import PACKED
from tests.io.test_tables import SAME

SEEDS = [
    (name, contents.encode() if isinstance(contents, str) else contents)
    for name, contents in {
        **{name: text for name, (text, _) in SAMPLES.items()},
        **{name: data for name, data in SAME.items() if "workbook" not in name},  # These hold the time of writing.
        **PACKED,
        "matrix": ",a,b,c\na,0,2,0\nb,2,0,3.5\nc,0,3.5,0",
        "contacts": "20 1 2 1A 1B\n40 2 1 1B 1A\n60 2 3 1B 1A\n",
        "a.gexf": '<gexf><attributes class="edge"><attribute id="0" title="count"><default>1</default></attribute>'
        '</attributes><edge source="a" target="b"><attvalue for="0" value="2"/></edge></gexf>',
    }.items()
]
PIECES = [
    *(bytes([code]) for code in b"\n\r\t ,;:|\"'#%*[]{}<>/=&!-.019\0\xff"),
    *(
        text.encode()
        for text in ("é", "²", "٣", "\u2028", "nan", "1e999", "9" * 30, "null", "\\ud800", "weight", "\n\n")
    ),
]
EDITS = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 9), st.sampled_from([b"", *PIECES])), min_size=1, max_size=5)
OPTIONS = st.sampled_from(
    [{}] * 12
    + [{"format": format} for format in FORMATS]
    + [{"source": 0, "target": 2}, {"weight": 2}, {"time": 0}, {"header": True}, {"header": False}, {"decimal": ","}]
    + [{"separator": "]"}, {"separator": " "}, {"relation": 2}, {"encoding": "utf-16"}]
)


def edited(data, edits):
    for place, length, piece in edits:
        start = int(place * len(data))
        data = data[:start] + piece + data[start + length :]
    return data


def check(data, name, options):
    with contextlib.suppress(ReadError):
        network = read(data, name, limits=ReadLimits(nodes=1000), **options)
        assert len(set(network.labels)) == network.n_nodes > 0
        assert {type(label) for label in network.labels} in ({int}, {str})
        assert all(len(values) == network.n_nodes for values in network.attributes.values())
        assert (
            network.outgoing.weights is None
            or (np.isfinite(network.outgoing.weights) & (network.outgoing.weights >= 0)).all()
        )
        assert network.to_networkx().number_of_edges() == network.n_edges
        assert f"{network.report}{network.labels}".encode()
        accepted()


@pytest.mark.slow
@accepting(150)
@settings(max_examples=1500)
@given(st.sampled_from(SEEDS), EDITS, OPTIONS)
def test_damaged_files(seed, edits, options):
    check(edited(seed[1], edits), seed[0], options)


@accepting(15)
@settings(max_examples=400)
@given(st.binary(max_size=200) | st.lists(st.sampled_from(PIECES), max_size=40).map(b"".join), OPTIONS)
def test_noise(data, options):
    check(data, "noise", options)


@accepting(3)
@given(EDITS, st.integers(0, 100))
def test_damaged_parts_of_a_workbook(edits, index):
    with zipfile.ZipFile(io.BytesIO(SAME["workbook"])) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    name = sorted(parts)[index % len(parts)]
    check(zipped(parts | {name: edited(parts[name], edits)}), "a.xlsx", {})
