import pytest
from hypothesis import given, settings, strategies as st

from epicore import Scenario
from epicore.scenario._query import read_fields, split_query
from tests.fuzzing import accepted, accepting

VERSION_1 = (
    "format=1&network=watts_strogatz&nodes=300&mean_degree=6.0&rewiring=0.1&weights=relations"
    "&relations=%5B%5B%22home%22,3.0,0.25%5D,%5B%22work%22,1.0,0.75%5D%5D&model=SEIR&transmission=0.1&recovery=0.5"
    "&incubation=0.25&vaccinated_fraction=0.0&initial_nodes=%5B3,4%5D"
    "&interventions=%5B%7B%22action%22:%22isolate%22,%22start%22:4,%22share%22:0.5%7D%5D&runs=64&seed=7"
)
labels = st.integers() | st.text(max_size=8) | st.tuples(st.integers(), st.text(max_size=3))


def test_a_version_1_link_keeps_its_meaning():
    assert Scenario.from_query(f"http://host:5006/app?{VERSION_1}&tab=sweep&sweep.x=bias#top") == Scenario(
        network="watts_strogatz",
        nodes=300,
        mean_degree=6,
        rewiring=0.1,
        weights="relations",
        relations={"home": (3, 0.25), "work": (1, 0.75)},
        model="SEIR",
        transmission=0.1,
        recovery=0.5,
        incubation=0.25,
        initial_nodes=[3, 4],
        interventions=[{"action": "isolate", "share": 0.5, "start": 4}],
        runs=64,
        seed=7,
    )


@given(st.lists(labels, max_size=4), st.floats(0, 1), st.integers(0, 2**63 - 1), st.text(min_size=1))
def test_any_scenario_comes_back(chosen, transmission, seed, file):
    scenario = Scenario(network="file", file=file, vaccinated=chosen, transmission=transmission, seed=seed)
    assert Scenario.from_query(scenario.to_query()) == scenario


def test_a_label_keeps_its_type():
    assert Scenario.from_query(Scenario(initial_nodes=[3, "3"]).to_query()).initial_nodes == (3, "3")


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("format=99&nodes=10", "newer epicore"),
        ("transmission=5", "from 0 to 1; got 5"),
        ("transmission=NaN", "from 0 to 1"),
        ("transmision=0.5", "did you mean 'transmission'"),
        ("initial_nodes=" + "[" * 900 + "]" * 900, "is a list of labels"),
        ("a=1&" * 300, "at most 200 fields"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_link_is_refused_with_the_cause(query, cause):
    with pytest.raises(ValueError, match=cause):
        Scenario.from_query(query)


def test_the_lenient_reader_keeps_every_good_field_whatever_their_order():
    fields = split_query("network=file&nodes=many&model=SEIR&same_step_recovery=true&file=a.csv&seed=9")
    scenario, problems = read_fields(fields, Scenario())
    assert scenario == Scenario(network="file", file="a.csv", model="SEIR", seed=9)
    assert [problem.split()[0] for problem in problems] == ["nodes", "same_step_recovery"]


FIELD_TEXTS = st.text('[]{}":,0123.e-aNtrulm', max_size=12) | st.sampled_from(["3", "0.5", "true"])


@accepting(5)
@settings(max_examples=200)
@given(st.dictionaries(st.sampled_from(list(Scenario().to_dict())), FIELD_TEXTS))
def test_no_field_makes_the_lenient_reader_fail(fields):
    scenario, problems = read_fields(fields, Scenario())
    assert len(problems) + len(scenario.given()) <= len(fields)
    if scenario.given():
        accepted()
