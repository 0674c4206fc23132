"""Which way edges transmit, and how the two ways and several relations of a pair add up."""

import json
from collections import Counter

import networkx as nx
import pytest
from click.testing import CliRunner
from hypothesis import given, strategies as st

import epicore as ec
from epicore.cli._main import main
from epicore.exports._network_file import saved_network
from tests.io.reading import edges, read
from tests.io.test_formats import VERTICES, WRITERS

ONE_WAY = {("a", "b"): 2, ("c", "b"): 3}
MIXED = ONE_WAY | {("b", "c"): 3}
BOTH_WAYS = MIXED | {("b", "a"): 2}
DL = "dl n=3 format={}\nlabels:\na b c\ndata:\n{}"
GRAPHML = (
    '<graphml><key id="w" attr.name="weight"/><graph edgedefault="{}"><edge source="a" target="b" {}>'
    '<data key="w">2</data></edge><edge source="c" target="b" {}><data key="w">3</data></edge></graph></graphml>'
)
GEXF = (
    '<gexf><graph {}><edge source="a" target="b" weight="2"/><edge source="c" target="b" weight="3" {}/></graph></gexf>'
)
GML = "graph [ {} edge [ source a target b weight 2 ] edge [ source c target b weight 3 ] ]"
JSON = (
    '{{{} "edges": [{{"source": "a", "target": "b", "weight": 2}}, {{"source": "c", "target": "b", "weight": 3 {}}}]}}'
)
NUMBER = {"a": 1, "b": 2, "c": 3}

# The text, its one-way edges, and whether it says that they have a direction.
FILES = {
    "table": ("from,to,weight\na,b,2\nc,b,3", ONE_WAY, False),
    "Gephi": ("Source,Target,Type,Weight\na,b,Directed,2\nc,b,Undirected,3", MIXED, True),
    "Gephi, both ways": (
        "from,to,n,Type\n" + "a,b,2/b,a,2/c,b,3/b,c,3/".replace("/", ",Undirected\n"),
        BOTH_WAYS,
        False,
    ),
    "arrows": ("b <- a 2\nc -- b 3", MIXED, True),
    "SNAP": ("# Directed graph\n1 2 2\n3 2 3", ONE_WAY, True),
    "SNAP, undirected": ("# Undirected graph\n1 2 2\n3 2 3", BOTH_WAYS, False),
    "line list": ("infectee,infector,weight\nb,a,2\nb,c,3", ONE_WAY, True),
    "matrix": (",a,b,c\na,0,2,0\nb,0,0,0\nc,0,3,0", ONE_WAY, True),
    "symmetric matrix": (",a,b,c\na,0,2,0\nb,2,0,3\nc,0,3,0", BOTH_WAYS, False),
    "half a matrix": (",a,b,c\na,0,2,0\nb,0,0,3\nc,0,0,0", {("a", "b"): 2, ("b", "c"): 3}, False),
    "GraphML": (GRAPHML.format("directed", "", ""), ONE_WAY, True),
    "GraphML, mixed": (GRAPHML.format("undirected", 'directed="true"', ""), MIXED, True),
    "GraphML, mixed otherwise": (GRAPHML.format("directed", "", 'directed="false"'), MIXED, True),
    "GEXF": (GEXF.format("", ""), BOTH_WAYS, False),
    "GEXF, mutual": (GEXF.format('defaultedgetype="directed"', 'type="mutual"'), MIXED, True),
    "GML": (GML.format("directed 1"), ONE_WAY, True),
    "GML, undirected": (GML.format(""), BOTH_WAYS, False),
    "JSON": (JSON.format("", ""), ONE_WAY, False),
    "JSON, undirected": (JSON.format('"directed": false,', ""), BOTH_WAYS, False),
    "graphology": (JSON.format('"options": {"type": "mixed"},', ', "undirected": true'), MIXED, True),
    "Kumu": (JSON.format("", ', "direction": "mutual"').replace("edges", "connections"), MIXED, True),
    "Pajek": (f"{VERTICES}*Arcs\n1 2 2\n*Edges\n3 2 3", MIXED, True),
    "Pajek matrix": (f"{VERTICES}*Matrix\n0 2 0\n0 0 0\n0 3 0", ONE_WAY, True),
    "DL": (DL.format("fullmatrix", "0 2 0\n0 0 0\n0 3 0"), ONE_WAY, True),
    "DL, half": (DL.format("lowerhalf", "0\n2 0\n0 3 0"), BOTH_WAYS, False),
    "DL, list": (DL.format("edgelist1", "1 2 2\n3 2 3"), ONE_WAY, False),
    "Matrix Market": ("%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 2\n3 2 3", ONE_WAY, True),
    "Matrix Market, array": ("%%MatrixMarket matrix array real general\n3 3\n" + "\n".join("000203000"), ONE_WAY, True),
    "Matrix Market, half": ("%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 2\n3 2 3", BOTH_WAYS, False),
    "KONECT": ("% asym posweighted\n1 2 2\n3 2 3", ONE_WAY, True),
    "KONECT, undirected": ("% sym posweighted\n1 2 2\n3 2 3", BOTH_WAYS, False),
    "networkx": ("a b {'weight': 2}\nc b {'weight': 3}", ONE_WAY, False),
}


def arcs(network):
    letter = {number: name for name, number in NUMBER.items()}
    graph = network.to_networkx()
    return {(letter.get(u, u), letter.get(v, v)): weight for u, v, weight in graph.edges(data="weight")}


@pytest.mark.parametrize("name", FILES)
def test_direction_is_kept_if_asked_and_else_dropped_with_a_warning(name):
    text, expected, has_direction = FILES[name]
    assert arcs(kept := read(text, directed=True)) == expected
    assert kept.directed
    assert "Direction is kept" in str(kept.report)
    unasked, unwanted = read(text), read(text, directed=False)
    assert {tuple(sorted(pair)): weight for pair, weight in arcs(unasked).items()} == {("a", "b"): 2, ("b", "c"): 3}
    assert (unasked.fingerprint, unasked.directed) == (unwanted.fingerprint, False)
    assert ["directed=True" in warning for warning in unasked.report.warnings] == [True] * has_direction
    assert not unwanted.report.warnings
    assert ("directed" in unasked.report.choices) == (expected != BOTH_WAYS or name == "symmetric matrix")


@pytest.mark.parametrize(("name", "text"), [("a.sif", "a pp b\nc pp b"), ("a.adjlist", "a b\nc b")])
def test_lists_of_neighbours_lead_from_the_first_node(name, text):
    assert set(arcs(read(text, name, directed=True))) == set(ONE_WAY)


RECORDS = st.lists(
    st.tuples(
        st.integers(1, 4), st.integers(1, 4), st.integers(1, 9), st.sampled_from(["home", "work"]), st.booleans()
    ),
    min_size=1,
)


def ties(network):
    graph = network.to_networkx()
    return {(u, v, data["relation"]): pytest.approx(data["weight"]) for u, v, data in graph.edges(data=True)}


@given(RECORDS)
def test_a_mixed_file_gives_the_sum_of_what_goes_each_way(records):
    text, expected = "*Vertices 4\n", Counter()
    for u, v, weight, relation, one_way in records:
        text += f'*{"Arcs" if one_way else "Edges"} :{1 + (relation == "work")} "{relation}"\n{u} {v} {weight}\n'
        for ends in [(u, v), (v, u)][: 2 - one_way] * (u != v):
            expected[*ends, relation] += weight
    assert ties(network := read(text, directed=True)) == expected
    assert ties(saved_network(network)[1]) == expected
    pairs = Counter(key[:2] for key in expected)
    assert network.report.in_several_relations == sum(count > 1 for count in pairs.values())


TWO_RELATIONS = {(1, 2, "home"): 2, (1, 2, "work"): 2, (2, 3, "work"): 3}
GRAPH = nx.MultiGraph([(u, v, {"relation": kind, "weight": w}) for (u, v, kind), w in TWO_RELATIONS.items()])
BOTH = "".join(f"{u},{v},{w},{kind}\n{v},{u},{w},{kind}\n" for (u, v, kind), w in TWO_RELATIONS.items())
MULTIPLEX = {
    **{name: write(GRAPH) for name, write in WRITERS.items()},
    **{f"{name}, both ways": write(GRAPH.to_directed()) for name, write in WRITERS.items()},
    "table": "from,to,weight,setting\n1,2,2,home\n2,1,2,work\n2,3,3,work",
    "table, both ways": f"from,to,weight,setting\n{BOTH}",
    "networkx": "\n".join(nx.generate_edgelist(GRAPH)),
    "dictionaries": json.dumps(nx.to_dict_of_dicts(GRAPH), default=dict),
    "adjacency": json.dumps(nx.adjacency_data(GRAPH)),
    "DL": "dl n=3 nm=2\nmatrix labels:\nhome work\ndata:\n0 2 0 2 0 0 0 0 0\n0 2 0 2 0 3 0 3 0",
    "Pajek": '*Vertices 3\n*Edges :1 "home"\n*Edges :2 "work"\n*Edges\n1: 1 2 2\n2: 2 1 2\n2: 2 3 3',
    "Pajek matrices": '*Vertices 3\n*Matrix :1 "home"\n0 2 0 2 0 0 0 0 0\n*Matrix :2 "work"\n0 2 0 2 0 3 0 3 0',
}


@pytest.mark.parametrize("name", MULTIPLEX)
def test_each_relation_of_a_pair_keeps_its_weight(name):
    assert ties(network := read(MULTIPLEX[name])) == TWO_RELATIONS
    assert "1 pair is in several relations" in str(network.report)
    assert not network.report.warnings
    assert edges(read(MULTIPLEX[name], relation=False)) == {(1, 2): 4, (2, 3): 3}


def test_edges_that_the_format_calls_undirected_are_never_mirror_images():
    network = read('<gexf><edge source="a" target="b" weight="2"/><edge source="b" target="a" weight="2"/></gexf>')
    assert edges(network) == {("a", "b"): 4}
    assert "listed both ways" in network.report.warnings[0]


@pytest.mark.parametrize(
    ("text", "weight"),
    [
        ("day_t,from,to,minutes\n1,a,b,5\n2,b,a,5", 10),
        ("day_t,from,to,minutes\n1,a,b,5\n1,b,a,5\n2,a,b,5\n2,b,a,5", 10),
        ("t,i,j\n20,a,b\n20,b,a\n40,b,a\n40,a,b", 40),
        ("t,i,j\n20,a,b\n40,b,a", 40),
    ],
)
def test_contacts_mirror_each_other_only_at_one_time(text, weight):
    assert edges(read(text)) == {("a", "b"): weight}


def test_messages_are_counted_each_way():
    assert arcs(read("t,from,to\n1,a,b\n2,b,a\n3,b,a", directed=True)) == {("a", "b"): 1, ("b", "a"): 2}


@pytest.mark.filterwarnings("always:.*Direction was dropped")
def test_the_command_line_and_its_scenario_keep_direction(tmp_path):
    (path := tmp_path / "cases.csv").write_text("infector,infectee\na,b\nb,c\n")
    command = ["run", str(path), "--transmission", "1", "--initial-nodes", "b", "--runs", "2"]
    assert "with --directed or --undirected" in CliRunner().invoke(main, command).stderr
    for flag, cases in (("--directed", 2), ("--undirected", 3)):
        result = CliRunner().invoke(main, [*command, flag, "--json"])
        assert "Direction was dropped" not in result.stderr
        ec.Scenario(**json.loads(result.stdout)["scenario"]).save(saved := tmp_path / f"{cases}.toml")
        assert ec.run(ec.Scenario.load(saved)).cases.tolist() == [cases] * 2
