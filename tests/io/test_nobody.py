"""Cells that stand for nobody, and codes that stand for somebody."""

import io

import pandas as pd
import pytest

from tests.io.reading import attribute, edges, read, refusal

LOG = "from,to\n1,2\n2,3\n4,{0}\n1,{0}\n"


@pytest.mark.parametrize("code", ["-1", "-99", "NA", "unknown", "None", "?"])
def test_a_code_for_nobody_is_no_hub_unless_it_is_said_to_be_a_node(code):
    network = read(LOG.format(code))
    assert (network.labels, set(edges(network))) == ((1, 2, 3, 4), {(1, 2), (2, 3)})
    assert "nobody=False" in network.report.warnings[0]
    assert read(LOG.format(code), nobody=False).n_edges == 4


@pytest.mark.parametrize("text", ["-1 0\n-1 1\n0 1\n", "-2 -1\n0 -1\n1 0\n"])
def test_nodes_may_be_numbered_from_below_zero(text):
    assert read(text).n_edges == 3


@pytest.mark.parametrize(("code", "option"), [("0", 0), ("99", [0, 99]), ("", "blank")])
def test_any_label_can_be_said_to_stand_for_nobody(code, option):
    assert edges(read(LOG.format(code), nobody=option)) == edges(read(LOG.format(-1)))


def test_a_blank_end_is_refused_with_its_cure():
    assert "nobody='blank'" in refusal(LOG.format(""))


def test_in_what_r_wrote_a_bare_na_is_missing_and_a_quoted_one_is_a_label():
    network = read('"","from","to","n"\n"1","a","NA",1\n"2","b",NA,2\n"3",NA,"c",3\n"4",NA,NA,4\n"5","a","b",5\n')
    assert (network.labels, edges(network)) == (("NA", "a", "b", "c"), {("NA", "a"): 1, ("a", "b"): 5})


def test_with_times_the_rows_of_nobody_are_no_contacts():
    network = read("t,a_id,b_id\n0,1,-1\n0,2,3\n20,2,3\n20,4,-2\n", timed=True, source="a_id", target="b_id")
    assert (network.n_nodes, network.n_contacts, network.span) == (4, 1, 40)


def test_attributes_of_the_ends_survive():
    network = read("from,to,ward_from,ward_to\n1,2,A,B\n2,3,B,B\n4,-1,C,\n1,-1,A,\n")
    assert attribute(network, "ward") == {1: "A", 2: "B", 3: "B", 4: "C"}


@pytest.mark.parametrize("labelled", ["source", "target"])
def test_stata_labels_on_one_column_hold_for_both(labelled):
    frame = pd.DataFrame({"source": [1, 2], "target": [2, 3]})
    frame.to_stata(file := io.BytesIO(), write_index=False, value_labels={labelled: {1: "Ann", 2: "Bo", 3: "Cy"}})
    assert set(edges(read(file.getvalue(), "a.dta"))) == {("Ann", "Bo"), ("Bo", "Cy")}
