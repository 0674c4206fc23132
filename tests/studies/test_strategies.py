import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epicore as ec
from epicore._base._intervals import Mean, difference
from epicore._base._threads import Cancel, Cancelled
from epicore.studies.rankings._compare import standings
from epicore.studies.rankings._contest import Contest
from epicore.vaccination import cut_strongest_links

NOVEL = ec.networks.les_miserables()
MODEL = ec.Model("SIR", transmission=0.15, recovery=0.8)


def compare(subject=NOVEL, model=MODEL, **options):
    return ec.compare_strategies(subject, model, **{"runs": 256, "seed": 1, "progress": False, **options})


@pytest.fixture(scope="module")
def comparison():
    return compare(runs=1024, doses=[4, 12])


def test_cases_averted_match_the_closed_form_on_a_star():
    leaves, chance = 9, 0.5
    star = ec.Network.from_networkx(nx.star_graph(leaves))
    result = compare(star, ec.Model("SIR", transmission=chance), doses=1, strategies=["random", "degree"], runs=8000)

    def expected(leaves):
        return (1 + leaves * chance + leaves * (1 + chance + chance**2 * (leaves - 1))) / (leaves + 1)

    best, other = result.table.itertuples()
    assert (best.strategy, best.cases, best.rank, best.tied_with) == ("degree", 1, 1, "")
    assert abs(best.averted - (expected(leaves) - 1)) < 2.25 * (best.high - best.averted)  # 4.4 standard errors.
    assert other.cases == pytest.approx(0.1 + 0.9 * expected(leaves - 1), abs=0.9)  # As many, over 16 draws of a node.
    assert "“Degree” averts the most" in result.verdict
    assert "clearly ahead of “Random”" in result.verdict


def test_intervals_cover_the_truth_although_a_random_choice_varies_most():
    star, model = ec.Network.from_networkx(nx.star_graph(3)), ec.Model("SIR", transmission=1)
    truth = 4 - (0.25 * 1 + 0.75 * 3)
    rows = [compare(star, model, doses=1, strategies="random", runs=32, seed=seed).table.iloc[0] for seed in range(80)]
    assert np.mean([row.low <= truth <= row.high for row in rows]) > 0.8  # 0.93 is due; 4.5 standard errors.


def test_strategies_that_are_alike_cannot_be_told_apart():
    result = compare(ec.networks.complete(20), doses=[2, 5], initial=2)
    level = result.ranking["tied_with"].str.count(", ") + 1
    assert level.sum() >= 9 * 8 - 4
    assert "cannot be told apart" in result.verdict


def test_differences_use_welch_s_interval():
    first, second = np.random.default_rng(1).normal(0, [[1], [4]], (2, 30))
    gap = difference(Mean.of(first[:8]), Mean.of(second))
    interval = stats.ttest_ind(first[:8], second, equal_var=False).confidence_interval()
    assert (gap.value - gap.margin(), gap.value + gap.margin()) == pytest.approx(interval)


def test_the_table_agrees_with_simulating_the_listed_nodes(comparison):
    assert len(comparison.table) == 2 * 10
    for row in comparison.table.query("strategy not in ('random', 'acquaintance')").itertuples():
        chosen = comparison.nodes(row.strategy, row.doses)
        if row.strategy == "strongest_links":
            graph = NOVEL.to_networkx()
            nx.set_edge_attributes(graph, dict.fromkeys(chosen, 0), "weight")
            cases = ec.simulate(ec.Network.from_networkx(graph), MODEL, runs=1024, seed=2).cases
        else:
            assert chosen == ec.vaccinate(NOVEL, strategy=row.strategy, doses=row.doses, model=MODEL)
            cases = ec.simulate(NOVEL, MODEL, vaccinated=chosen, runs=1024, seed=2).cases
        assert row.cases == pytest.approx(cases.mean(), abs=4.5 * cases.std() * (2 / 1024) ** 0.5)
    means = comparison.table.groupby("strategy")["averted"].mean().sort_values(ascending=False)
    np.testing.assert_allclose(comparison.ranking["averted"][:-1], means.drop("strongest_links"))
    assert comparison.ranking["rank"].isna().tolist() == [False] * 9 + [True]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["SIR", "SIS", "SIRS"])
@pytest.mark.filterwarnings("ignore::epicore.theory.OutsideAssumptions")
def test_the_doses_needed_are_just_enough(kind):
    model = ec.Model(kind, transmission=0.15, recovery=0.8)
    result = compare(model=model, doses=1, runs=2, strategies=["random", "k_core", "model_based", "strongest_links"])
    assert len(result.threshold_doses) == 4
    for row in result.threshold_doses.itertuples():

        def threshold(doses, row=row):
            if row.strategy == "strongest_links":
                return ec.threshold(cut_strongest_links(NOVEL, fraction=doses / 77), model, theory=row.theory)
            try:
                return ec.threshold(NOVEL, model, theory=row.theory, vaccinated=result.nodes(row.strategy, doses))
            except ec.theory.NoThreshold:
                return 1

        doses = round(row.fraction * 77)
        assert row.doses is pd.NA if row.strategy == "strongest_links" else row.doses == doses
        assert threshold(doses - 1) < 0.15 < threshold(doses)


def test_it_says_when_no_doses_are_needed_or_none_would_do():
    mild = compare(model=MODEL.replace(transmission=0.001), doses=2, strategies="degree")
    assert mild.threshold_doses["doses"].tolist() == [0]
    assert "below its threshold already" in mild.verdict
    endless = compare(model=ec.Model("SI"), doses=2, strategies="degree", steps=5)
    assert endless.threshold_doses["doses"].isna().all()
    assert "no threshold" in endless.verdict


def test_a_result_repeats_on_any_workers_whatever_else_is_compared(comparison):
    strategies = ["strength", "acquaintance"]
    again = ec.compare_strategies(comparison.scenario, strategies=strategies, doses=12, workers=3, progress=False)
    columns = ["strategy", "cases", "averted", "low", "high"]
    expected = comparison.table.query("doses == 12 and strategy in @strategies")[columns]
    pd.testing.assert_frame_equal(again.table[columns], expected.reset_index(drop=True))


def test_named_first_cases_are_spared_and_a_scenario_s_own_doses_left_out():
    scenario = ec.Scenario(network="les_miserables", initial=["Valjean"], vaccinated_fraction=0.5, runs=64)
    result = ec.compare_strategies(scenario, doses=[0, 3], strategies=["degree", "random"], progress=False)
    assert result.nodes("degree", 3) == ["Gavroche", "Marius", "Javert"]
    assert result.table.query("doses == 0")[["averted", "low", "high"]].eq(0).all(axis=None)
    assert result.baseline > 40
    assert "own vaccinated nodes are left out" in repr(result)


def test_every_strategy_faces_the_same_random_campaign():
    model, campaign = ec.Model("SIR", transmission=1), [ec.Intervention("vaccinate", doses=10, strategy="random")]
    options = {"initial": ["Napoleon"], "interventions": campaign, "runs": 4, "seed": 3}
    for row in compare(model=model, doses=[1, 2, 3], strategies="k_core", **options).table.itertuples():
        chosen = ec.vaccinate(NOVEL, strategy="k_core", doses=row.doses)
        assert row.cases == ec.simulate(NOVEL, model, vaccinated=chosen, **options).cases.mean()


def test_the_defaults_suit_a_triangle():
    result = compare(ec.networks.complete(3))
    assert result.doses == (1,)
    assert "strongest_links" not in result.strategies


def test_a_contest_can_be_cancelled_and_says_when_runs_were_cut_short():
    contest = Contest(ec.Scenario(model="SI", transmission=0.001, runs=4), NOVEL, most_steps=5)
    results = standings(contest)
    assert "stopped at step 5" in next(results).verdict
    (cancel := Cancel()).set()
    with pytest.raises(Cancelled):
        cancel.run(list, results)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"strategies": ["degre"]}, "did you mean 'degree'"),
        ({"strategies": []}, "at least one entry"),
        ({"doses": 1, "fractions": 0.1}, "not both"),
        ({"doses": [0.1]}, "doses is a whole number"),
        ({"doses": 77}, "no room for 1 first case"),
        ({"fractions": 0.001}, "no dose at all"),
        ({"fractions": [2]}, "fractions is a share"),
        ({"runs": 1}, "2 runs or more"),
        ({"initial": []}, "names no first case"),
        ({"initial": ["Nobody"]}, "not in the network"),
        ({"initial": 2, "initial_fraction": 0.1}, "not both"),
        ({"model": None}, r"model is an epicore\.Model"),
        ({"subject": "contacts.csv"}, r"network is an epicore\.Network"),
    ],
)
def test_bad_input_gets_the_cause(options, message):
    with pytest.raises(ValueError, match=message):
        compare(**options)
