import csv
import warnings

import pytest

import epicore as ec
from epicore._base import Doubt
from tests.io.reading import attribute, edges

# These have no single right reading.
SIGNED, BOXED = "formats/pajek_signed_Stranke94.net", "formats/yed_created_edges.graphml"
UNNAMED = "formats/matrix_semicolon_dna.csv"


@pytest.mark.slow
def test_every_file_gives_its_stated_counts_with_no_options(shared_data):
    with (shared_data / "manifest.csv").open(encoding="utf-8") as file:
        stated = {
            row["path"]: (int(row["nodes"]), int(row["edges"]), row["weighted"].startswith("yes"))
            for row in csv.DictReader(file)
            if row["path"] not in (SIGNED, BOXED)
        }
    with warnings.catch_warnings(action="ignore", category=Doubt):  # They are read from the reports.
        networks = {path: ec.read_network(shared_data / path, directed=False) for path in stated}
    assert len(stated) > 40
    assert {path: (n.n_nodes, n.n_edges, n.outgoing.weights is not None) for path, n in networks.items()} == stated
    assert {path for path, network in networks.items() if network.report.warnings} == {
        UNNAMED,
        "contacts/sp_school_day1.gexf.gz",  # Both durations and counts.
        "formats/excel_peer-e-kamil.xlsx",  # A third column that rises.
    }


def test_the_files_without_one_right_reading(shared_data):
    with pytest.raises(ValueError, match=r"line 29: the weight -215 is negative.*weight=False"):
        ec.read_network(shared_data / SIGNED)
    assert ec.read_network(shared_data / SIGNED, weight=False).n_edges == 45
    with pytest.warns(UserWarning, match="group boxes 'n2'"):
        assert ec.read_network(shared_data / BOXED, directed=False).n_nodes == 4
    with pytest.warns(UserWarning, match="have no name"):
        assert {"", "Jacqueline Fehr "} < set(ec.read_network(shared_data / UNNAMED).labels)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("contacts/primaryschool.csv.gz", "contacts/primary_school.csv"),
        ("contacts/workplace_InVS15_tij.dat.gz", "contacts/workplace_2015.csv"),
        ("formats/DERIVED_semicolon_decimal-comma.csv", "formats/semicolon_got-season1.csv"),
        ("formats/ucinet_greece-passes.dl", "formats/matrix_greece-passes.csv"),
        ("formats/gexf11_les_miserables.gexf", "formats/gexf13-www_Les-Miserables.gexf"),
    ],
)
def test_one_network_in_two_files_has_the_same_weights(shared_data, one, other):
    first, second = (edges(ec.read_network(shared_data / path, directed=False)) for path in (one, other))
    assert first == second


def test_attributes(shared_data):
    school = ec.read_network(shared_data / "contacts/primaryschool.csv.gz")
    assert attribute(school, "group")[1558] == "3B"
    assert len(set(school.attributes["group"])) == 11  # Ten classes, and the teachers.
    assert attribute(ec.read_network(shared_data / "pu-table/YeastL.net"), "name")[1].startswith("ABD1")


@pytest.mark.slow
@pytest.mark.parametrize("name", ec.io.CATALOGUE)
def test_the_catalogue_has_the_checksum_of_each_copy(shared_data, name):
    entry = ec.io.CATALOGUE[name]
    folder = shared_data / ("contacts" if "SocioPatterns" in entry.credit else "pu-table")
    assert ec.io.fetch_network(name, folder=folder, download=False).fingerprint == entry.checksum


def test_files_that_were_once_misread(shared_data):
    folder = shared_data.parent / "misread"
    if not folder.is_dir():
        pytest.skip("../shared/misread is not there")
    with (folder / "expected.csv").open(encoding="utf-8") as file:
        stated = {
            row["file"]: (int(row["nodes"]), int(row["edges"]), float(row["total_weight"]))
            for row in csv.DictReader(file)
        }
    with pytest.raises(ValueError, match="a formula has no stored value"):
        ec.read_network(folder / "uncomputed-formula-matrix.xlsx")
    del stated["uncomputed-formula-matrix.xlsx"]
    with pytest.warns(UserWarning, match="may be a row; say which with comments="):
        ec.read_network(folder / "label-starts-with-hash.csv")
    options = {"label-starts-with-hash.csv": {"comments": False}}
    with warnings.catch_warnings(action="ignore", category=Doubt):
        networks = {name: ec.read_network(folder / name, **options.get(name, {})) for name in stated}
    assert len(stated) == 32
    assert {name: (net.n_nodes, net.n_edges, net.weights.sum()) for name, net in networks.items()} == stated
    assert set(attribute(networks["cytoscape-group-attribute.json"], "group").values()) == {"staff", "pupil"}
    assert "Łuk" in networks["declared-cp1250.graphml"].labels
    assert networks["embedded-label-case.dl"].degrees.max() == 2
    assert all("group" in networks[name].attributes for name in ("hierarchy-by-pid.gexf", "yed-group.gml"))
