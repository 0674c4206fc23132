"""A list of cases in the Fit tab, without a browser."""

import pytest

from epicore.ui.cases._view import CasesView
from epicore.ui.state import Store


@pytest.mark.slow
def test_the_simulated_village_gives_back_its_rates():
    """Each true rate is within 3 sd of the mean."""
    view = CasesView(store := Store())
    view.form.load_example()
    view.run()
    assert view.problem.object == view.notes.object == ""
    for key, truth in (("relations.house", 0.25), ("relations.class", 0.015)):
        assert abs(view.fit.samples[key].mean() - truth) < 3 * view.fit.samples[key].std() < truth
    store.edit(incubation=0.2)
    assert view.fit is None


def test_a_list_without_groups_is_of_the_sidebars_network_and_a_policy_is_refused():
    view = CasesView(store := Store.from_query("network=karate_club&weights=none&initial=1"))
    view.form.param.update(text="id,step\n0,0\n1,1\n2,3\n", reading={"states": "I=step"}, until="6", estimated=[])
    view.run()
    assert (list(view.fit.samples), view.fit.inquiry.seen.until) == (["transmission"], 6)
    store.edit(interventions=[{"action": "scale_transmission", "factor": 0.5}])
    view.run()
    assert "without interventions" in view.problem.object


def test_a_doubt_calls_a_setting_what_the_table_does():
    view = CasesView(Store.from_query("model=SIR"))
    view.form.param.update(
        text="id,house,step\nAnn,1,0\nBo,2,3\nCy,2,4\n", reading={"states": "I=step", "groups": "house"}
    )
    view.run()
    assert "say little about the rate in “house”," in view.notes.object
