import io
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from scipy import sparse

from epicore import Network
from tests.io.reading import edges, read

PATH = {("a", "b"): 2, ("b", "c"): 3}


def test_a_graph_comes_back_whole():
    graph = nx.Graph([((0, 1), "b", {"weight": 2.5, "relation": "home"}), ("b", 3, {"weight": 0, "relation": "work"})])
    graph.add_node("alone", ward="A", position=[1, 2])
    assert nx.utils.graphs_equal(Network.from_networkx(graph).to_networkx(), graph)


def test_other_edge_attributes_can_be_named():
    graph = nx.Graph([("a", "b", {"minutes": 2, "type": "home"}), ("b", "c")])
    network = Network.from_networkx(graph, weight="minutes", relation="type")
    assert edges(network) == {("a", "b"): 2, ("b", "c"): 1}
    assert edges(network, "relation") == {("a", "b"): "home", ("b", "c"): "other"}
    for option in ("weight", "relation"):
        with pytest.raises(ValueError, match="did you mean 'minutes'"):
            Network.from_networkx(graph, **{option: "minute"})


def test_numpy_labels_become_plain():
    plain = Network.from_networkx(nx.Graph([(5, 7)]))
    assert Network.from_networkx(nx.Graph([tuple(np.array([5, 7]))])).fingerprint == plain.fingerprint
    assert Network.from_scipy([[0, 1], [1, 0]], labels=np.array([5, 7])).fingerprint == plain.fingerprint


@given(st.lists(st.tuples(st.integers(0, 12), st.integers(0, 12), st.integers(0, 9)), min_size=1), st.booleans())
def test_a_table_gives_the_same_network_as_its_file(rows, as_text):
    table = pd.DataFrame(rows, columns=["From", "To", "Weight"])
    if as_text:
        table[["From", "To"]] = "p" + table[["From", "To"]].astype(str)
    assert Network.from_pandas(table[::-1]).fingerprint == read(table.to_csv(index=False)).fingerprint


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"x": ["a", "b"], "y": ["b", "c"], "n": [2, 3]}, {"weight": "n"}),
        ({0: [2, 3], 1: ["a", "b"], 2: ["b", "c"]}, {"source": 1, "target": 2, "weight": 0}),
        ({"source": pd.Categorical(["a", "b"]), "target": pd.Categorical(["b", "c"]), "weight": ["2", "3"]}, {}),
        ({"source": ["a", "b"], "target": ["b", "c"], "weight": pd.to_timedelta([2, 3], unit="s")}, {}),
    ],
)
def test_tables(columns, options):
    assert edges(Network.from_pandas(pd.DataFrame(columns), **options)) == PATH


def test_weights_can_be_left_out():
    table = pd.DataFrame({"source": [1], "target": [2], "weight": [-1]})
    assert edges(Network.from_pandas(table, weight=False)) == {(1, 2): None}


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (pd.DataFrame({"a": [1], "b": [2], "c": [3]}), "source= and target="),
        (pd.DataFrame({"source": [1, 2], "target": [2, None]}, index=["x", "y"]), "row 'y': a node is missing"),
        (
            pd.DataFrame({"source": [1], "target": [2], "weight": pd.array([None], "Int64")}),
            "row 0: the weight is missing",
        ),
        (pd.DataFrame({"source": [1], "target": [2], "weight": pd.to_datetime(["2024"])}), "not a finite number"),
        (pd.DataFrame([[1, 2]], columns=["id", "id"]), "two columns are called 'id'"),
        (pd.DataFrame(columns=["source", "target"]), "empty"),
        ([(1, 2)], "takes a DataFrame"),
    ],
)
def test_a_bad_table(table, cause):
    with pytest.raises(ValueError, match=cause):
        Network.from_pandas(table)


@pytest.mark.parametrize("form", [np.array, np.triu, sparse.csr_array, sparse.coo_matrix, sparse.lil_array, list])
def test_matrices(form):
    matrix = form(np.array([[9, 2, 0], [2, 0, 3], [0, 3, 0]], np.uint8))
    assert edges(Network.from_scipy(matrix, labels="abc")) == PATH


def test_a_matrix_in_a_dataframe_keeps_its_names():
    frame = nx.to_pandas_adjacency(nx.Graph([(*ends, {"weight": weight}) for ends, weight in PATH.items()]))
    assert edges(Network.from_scipy(frame[["c", "a", "b"]])) == PATH


def test_the_callers_matrix_is_left_alone():
    matrix = sparse.coo_array(([1.0, 0.0, 1.0], ([0, 0, 0], [1, 2, 1])), shape=(3, 3))
    assert edges(Network.from_scipy(matrix)) == {(0, 1): 2}
    assert matrix.data.tolist() == [1, 0, 1]


@pytest.mark.parametrize(
    ("matrix", "labels", "cause"),
    [
        (np.ones((2, 3)), None, "square"),
        ([[0, 1j], [1j, 0]], None, "real numbers"),
        ([[0, -1], [0, 0]], "ab", "edge 'a'–'b'"),
        (np.ones((2, 2)), "aa", "distinct label"),
    ],
)
def test_a_bad_matrix(matrix, labels, cause):
    with pytest.raises(ValueError, match=cause):
        Network.from_scipy(matrix, labels=labels)


def told(make, *arguments, **options):
    """The network, and what was warned of."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        network = make(*arguments, **options)
    assert {warning.filename for warning in caught} <= {__file__}
    return network, [str(warning.message) for warning in caught]


@pytest.mark.parametrize(
    "text",
    [
        "t,i,j\n20,1,2\n40,2,1\n40,2,3\n100,1,2\n",
        "20,1,2,1A,1B\n40,2,1,1B,1A\n60,2,3,1B,1A\n",
        "date,from,to,minutes,setting\n2024-05-01,a,b,5,home\n2024-05-02,b,a,5,work\n2024-05-02,c,c,1,work\n",
        "id1,id2,ward1,ward2,count,duration\n1,2,A,B,1,30\n2,3,B,A,2,41\n",
        "case_id,infected_by,age\n1,,30\n2,1,41\n3,1,7\n4,,50\n",
        "from,to\nBo,Cy\nbo,Di\n",
        "h1,m1,h2,m2\nK,1,K,2\nK,2,K,3\nK,1,Q,1\n",
        "source,target,weight\nOak,Elm,2\nElm,Fir,3\nTotal,,5\n",
    ],
)
@pytest.mark.parametrize("directed", [None, True])
def test_a_table_is_read_and_reported_as_its_file_is(text, directed):
    frame = pd.read_csv(io.StringIO(text), header=None if text[0].isdigit() else 0)
    (network, said), file = told(Network.from_pandas, frame, directed=directed), read(text, directed=directed)
    assert network.identity == file.identity
    unplaced = {"file": None, "notes": None}
    assert network.report.to_dict() | unplaced == file.report.to_dict() | unplaced
    assert set(file.report.warnings) <= set(said)


def test_weights_that_were_not_asked_for_are_pointed_out():
    frame = pd.DataFrame({"t": [1, 2, 3], "a": ["x", "x", "y"], "b": ["y", "y", "z"]})
    network, said = told(Network.from_pandas, frame, source="a", target="b")
    assert edges(network) == {("x", "y"): 2, ("y", "z"): 1}
    assert "with time='t', or leave them out with weight=False" in said[0]
    for options, weight in (({"time": "t"}, 2), ({"weight": False}, None)):
        network, said = told(Network.from_pandas, frame, source="a", target="b", **options)
        assert (edges(network)["x", "y"], said) == (weight, [])


@pytest.mark.parametrize(
    ("columns", "doubt"),
    [
        ({"calls": [1, 2], "texts": [3, 4]}, "which is the weight"),
        ({"time": [5, 2]}, "or when it was"),
        ({"value": [-3, 2]}, "is negative"),
        ({"duration": [None, 2]}, "is missing"),
    ],
)
def test_a_doubt_about_other_columns_is_a_warning(columns, doubt):
    network, said = told(Network.from_pandas, pd.DataFrame({"source": ["a", "b"], "target": ["b", "c"], **columns}))
    assert edges(network) == dict.fromkeys(PATH)
    assert doubt in said[0]


@pytest.mark.parametrize("labels", [["1", "2", "3"], [(0, 1), 5, "x"], [0.5, 1.0, 2.0], ["", "a", "b"], [True, 7, 8]])
def test_a_tables_labels_stay_what_they_are(labels):
    frame = pd.DataFrame({"source": labels[:2], "target": labels[1:], "seen": [[1], {}]}, dtype=object)
    assert list(map(repr, told(Network.from_pandas, frame)[0].labels)) == list(map(repr, labels))


def test_a_node_of_two_columns():
    frame = pd.DataFrame({"house": ["K"], "who": [1], "visited": ["Q"], "whom": [1]})
    assert Network.from_pandas(frame, source=["house", "who"], target=["visited", "whom"]).labels == ("K-1", "Q-1")


def test_a_matrix_is_not_taken_for_a_list_of_edges():
    graph = nx.path_graph(4)
    for frame in (nx.to_pandas_adjacency(graph), pd.DataFrame(nx.to_numpy_array(graph))):
        assert edges(Network.from_pandas(frame)) == edges(graph)


@pytest.mark.parametrize(
    "make",
    [
        Network.from_networkx,
        lambda graph, **options: Network.from_scipy(nx.to_scipy_sparse_array(graph), labels=list(graph), **options),
    ],
)
def test_direction_and_self_loops_are_not_dropped_unseen(make):
    graph = nx.DiGraph([("a", "b"), ("b", "c"), ("c", "a"), ("c", "c")])
    network, said = told(make, graph)
    assert "Direction was dropped" in said[0]
    assert (network.report.directed, network.report.self_loops, network.directed) == (True, 1, False)
    assert "Dropped 1 self-loop" in str(network.report)
    assert told(make, graph, directed=False)[1] == told(make, graph.to_undirected().to_directed())[1] == []
    network, said = told(make, graph, directed=True)
    assert (set(network.to_networkx().edges), said) == (set(graph.edges) - {("c", "c")}, [])


def test_an_undirected_graph_transmits_both_ways_if_direction_is_asked_for():
    network, said = told(Network.from_networkx, nx.MultiGraph([("a", "b", {"weight": 2})] * 2), directed=True)
    assert sorted(network.to_networkx().edges(data="weight")) == [("a", "b", 4), ("b", "a", 4)]
    assert "each transmits both ways" in said[0]


def test_a_graphs_unused_amounts_are_pointed_out():
    graph = nx.Graph([("a", "b", {"year": 2020, "minutes": 5})])
    assert "with weight='minutes'" in told(Network.from_networkx, graph)[1][0]
    assert told(Network.from_networkx, graph, weight=None)[1] == []
