"""`population`, measured from its edges and attributes, and never from its own report."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import epicore as ec
from epicore._base import Doubt
from tests.networks.countries import CONTACTS

AGES = {"0-17": 20, "18-64": 60, "65+": 20}
HOME = [[1, 1.8, 0], [0.6, 1, 0.1], [0, 0.3, 0.6]]
SCHOOL = [[10, 0.9, 0], [0.3, 0.1, 0], [0, 0, 0]]
WORK = [[0, 0, 0], [0, 6, 0.2], [0, 0.6, 0.1]]
SETTINGS = {"home": HOME, "school": SCHOOL, "work": WORK, "market": [[1, 3, 0], [1, 0, 2], [0, 6, 0]]}


def pairs_in(network, setting):
    pairs, columns = network.records()
    return pairs[np.array(columns["relation"]) == setting]


def measured(network, setting):
    """The mean contacts between bands, and the people in each."""
    band = pd.Categorical(network.attributes["age_band"], network.report.bands).codes
    people, counts = np.bincount(band), np.zeros((band.max() + 1,) * 2)
    np.add.at(counts, tuple(band[pairs_in(network, setting)].T), 1)
    return (counts + counts.T) / people[:, None], people


@pytest.fixture(scope="module")
def people():
    return ec.networks.population(10_000, ages=AGES, contacts=SETTINGS, seed=1)


@pytest.mark.parametrize("setting", SETTINGS)
def test_contacts_between_bands_are_those_of_the_matrix(people, setting):
    means, sizes = measured(people, setting)
    assert sizes.tolist() == [2000, 6000, 2000]
    np.testing.assert_allclose(means, SETTINGS[setting], rtol=0.02)
    assert not people.report.reconciled


def test_households_are_disjoint_cliques_and_children_have_an_adult(people):
    graph, household = nx.Graph(pairs_in(people, "home").tolist()), people.attributes["household"].astype(int)
    graph.add_nodes_from(people.labels)
    homes = list(nx.connected_components(graph))
    assert graph.number_of_edges() == sum(len(home) * (len(home) - 1) // 2 for home in homes)
    assert sorted(map(sorted, homes)) == sorted(np.flatnonzero(household == each).tolist() for each in set(household))
    assert "sized by their matrix, not by a census" in str(people.report)
    five_years = ec.networks.population(10_000, seed=1).attributes
    age, household = five_years["age"].astype(int), five_years["household"].astype(int)
    assert (np.bincount(household, age >= 15)[household] > 0).mean() > 0.998


@pytest.mark.parametrize(
    ("setting", "attribute", "size"),
    [("school", "class", 25), ("work", "workplace", 20), ("market", "market_group", 200)],
)
def test_other_contacts_are_within_groups(people, setting, attribute, size):
    group = people.attributes[attribute]
    one, other = group[pairs_in(people, setting)].T
    assert None not in one.tolist()
    assert (one == other).all()
    assert pd.Series(group).value_counts().between(size, size + 4).all()


def test_few_adults_attend_school_and_they_meet_as_many_as_pupils_do(people):
    attends = pd.notna(people.attributes["class"]) & (people.attributes["age_band"] == "18-64")
    assert attends.sum() == pytest.approx(6000 * 0.4 / 10.9, abs=1)


def test_ages_are_whole_years_within_their_band(people):
    by_band = pd.Series(people.attributes["age"].tolist()).groupby(people.attributes["age_band"])
    assert {type(age) for age in people.attributes["age"]} == {int}
    assert by_band.min().to_dict() == {"0-17": 0, "18-64": 18, "65+": 65}
    assert by_band.max().tolist()[:2] == [17, 64]
    assert 90 < by_band.max()["65+"] < 100
    assert by_band.mean()["18-64"] == pytest.approx(41, abs=4.5 * 13.6 / 6000**0.5)


def test_a_matrix_that_is_not_reciprocal_is_reconciled_and_reported():
    """2,000 children report 8,000 contacts with adults, and 6,000 adults 12,000 with children."""
    network = ec.networks.population(8000, ages={"0-17": 1, "18+": 3}, contacts={"park": [[2, 4], [2, 1]]}, seed=1)
    np.testing.assert_allclose(measured(network, "park")[0], [[2, 5], [10 / 6, 1]], rtol=1e-3)
    assert network.report.reconciled == {"park": pytest.approx(2000 / 30_000)}
    assert "not reciprocal" in str(network.report)
    methods = ec.run(ec.Scenario(network=network, runs=2)).methods()
    assert "The matrices for park were not reciprocal" in methods
    assert "in 2 bands, and its contact matrices (park) were supplied by the authors" in methods


@pytest.mark.parametrize(
    ("ages", "matrix", "expected"),
    [
        ([1, 2, 1], np.ones((3, 3)), {"0-4": 100, "5-9": 200, "10+": 100}),
        ([1, 1, 1, 1], np.ones((2, 2)), {"0-4": 100, "5+": 300}),
        (np.ones(40), np.ones((3, 3)), {"0-4": 50, "5-9": 50, "10+": 300}),
        ({"18-29": 1, "30-49": 3}, np.ones((2, 2)), {"18-29": 100, "30-49": 300}),
        ([1, 3], pd.DataFrame(1, ["[0,20)", "20+"], ["[0,20)", "20+"]), {"0-19": 100, "20+": 300}),
        ({"20+": 2, "10-19": 1, "0-9": 1}, {"20+": [1, 1], "0-19": [1, 1]}, {"0-19": 200, "20+": 200}),
    ],
)
def test_the_pyramid_is_brought_to_the_bands_of_the_matrices(ages, matrix, expected):
    network = ec.networks.population(400, ages=ages, contacts={"all": matrix}, seed=1)
    assert pd.Series(network.attributes["age_band"]).value_counts().to_dict() == expected


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"contacts": HOME}, "a matrix for each setting"),
        ({"contacts": {"home": [[1, 2, 3]]}}, "a row and a column for each band"),
        ({"contacts": {"home": [[1, -2], [1, 1]]}}, "from 0 up"),
        ({"contacts": {"home": [[1, np.nan], [1, 1]]}}, "from 0 up"),
        ({"contacts": {"home": HOME, "household": HOME}}, "two settings for the home"),
        ({"contacts": {"home": HOME, "work": [[1]]}}, "different bands"),
        ({"contacts": {"work": np.ones((16, 16))}}, "starts at age 5, and the pyramid has none"),
        ({"contacts": {"work": np.full((3, 3), 1e5)}}, "mean per person, not the total"),
        ({"contacts": {"home": [[0, 3, 0], [1, 0, 0], [0, 0, 0]]}}, "Call the setting something else"),
        ({"ages": {"0-17": 1, "18-64": 400, "65+": 1}, "contacts": {"a": np.eye(3) * 60}}, "add nodes"),
        ({"ages": {"0-17": 1, "20-64": 1, "65+": 1}}, "overlap or leave a gap"),
        ({"ages": {"child": 1, "adult": 1}}, "'child' is no band of ages"),
        ({"ages": [0, 0, 0]}, "the people in each band"),
        ({"ages": None, "contacts": {"a": {"110+": [1]}}}, "give ages too"),
        ({"ages": 5}, "the people in each band"),
        ({"country": "Atlantis"}, "unknown country"),
    ],
)
def test_bad_input_is_refused(given, cause):
    with pytest.raises(ValueError, match=cause):
        ec.networks.population(4000, **{"ages": AGES, "contacts": {"home": HOME}} | given, seed=1)


def test_what_is_illustrative_says_so():
    assert "illustrative" in str(ec.networks.population(100, seed=1).report)
    assert "illustrative" in ec.run(ec.Scenario(network="population", nodes=100, runs=2)).methods()
    for half, said in (({"ages": AGES}, "matrices are"), ({"contacts": {"all": np.ones((3, 3))}}, "pyramid is")):
        with pytest.warns(Doubt, match=f"{said} illustrative"):
            ec.networks.population(100, **half, seed=1)
    with pytest.warns(Doubt, match="If it holds shares"):
        ec.networks.population(500, ages=[1] * 10, contacts={"all": np.full((10, 10), 0.1)}, seed=1)


def test_a_scenario_holds_the_numbers_of_files_and_never_opens_one_by_name(tmp_path):
    (tmp_path / "ages.csv").write_text("age,people\n0-17,20\n18-64,60\n65+,20\n")
    np.savetxt(tmp_path / "home.csv", HOME, delimiter=",")
    files = {"ages": str(tmp_path / "ages.csv"), "contacts": {"home": tmp_path / "home.csv"}}
    network = ec.networks.population(300, **files, seed=1)
    link = ec.Scenario(network=network).to_query()
    with pytest.raises(ValueError, match=r"ec\.io\.read_ages"):
        ec.Scenario.from_query(f"network=population&ages={files['ages']}")
    (tmp_path / "ages.csv").unlink()
    assert ec.Scenario.from_query(link).build_network().identity == network.identity
    assert ec.networks.population(300, ages=AGES, contacts={"home": HOME}, seed=1).identity == network.identity


@pytest.mark.parametrize("nodes", [1, 2, 7])
def test_the_smallest_populations_are_made(nodes):
    assert ec.networks.population(nodes, seed=1).n_nodes == nodes


@pytest.mark.parametrize("nodes", [20_000, pytest.param(130_001, marks=pytest.mark.slow)])
@pytest.mark.parametrize("country", ["United-Kingdom", "Japan", "India"])
def test_published_countries_are_met_within_a_tenth(shared_data, country, nodes):
    files = {name: shared_data / "populations" / f"{country}_F_{name}_setting_18.csv" for name in CONTACTS}
    ages = shared_data / "populations" / f"{country}_age_distribution_18.csv"
    network = ec.networks.population(nodes, ages=ages, contacts=files, seed=2)
    assert network.report.bands[-3:] == ("75-79", "80-83", "84+")
    assert not network.report.reconciled
    pyramid = np.loadtxt(ages, delimiter=",")[:, 1]
    for setting, file in files.items():
        (means, sizes), published = measured(network, setting), CONTACTS[setting] * np.loadtxt(file, delimiter=",")
        np.testing.assert_allclose(sizes, nodes * pyramid / pyramid.sum(), atol=1)
        # A tenth, or the ends of two contacts, which come whole.
        assert (np.abs(means - published) <= np.maximum(0.1 * published, 4 / sizes[:, None])).all()
