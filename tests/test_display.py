from pathlib import Path
from xml.etree import ElementTree

import holoviews as hv
import networkx as nx
import pytest
from bokeh.models import Axis, HoverTool, LegendItem

import epicore as ec


def text_of(thing):
    """Parsing fails on a tag that a user's text has opened."""
    return " ".join(ElementTree.fromstring(thing._repr_html_()).itertext())


def test_a_users_text_stays_text():
    graph = nx.Graph([("<img>", "b & c", {"relation": "<i>", "weight": 4})])
    graph.nodes["<img>"]["<u>"] = 1
    network = ec.Network.from_networkx(graph)
    assert all(part in text_of(network) for part in ("2 nodes, 1 edges", "<img>", "b & c", "<i>", "<u>", "mean 4"))
    assert "<img>" in text_of(ec.Scenario(network=network, vaccinated=["<img>"]))


MARKUP = '<img src="x">$$a$$'


@pytest.fixture(scope="module")
def scenario():
    """With markup in every text that is the user's."""
    graph = nx.relabel_nodes(nx.karate_club_graph(), {0: MARKUP})
    nx.set_edge_attributes(graph, MARKUP, "relation")
    nx.set_node_attributes(graph, MARKUP, MARKUP)
    course = [ec.Transition("S", "I", by="I"), ec.Transition("I", "R", after=ec.Duration("fixed", mean=3))]
    model = ec.Model(course, transmission=0.2, state_names={"I": MARKUP})
    masks = {"action": "scale_transmission", "factor": 0.5, "start": 2, "label": MARKUP}
    network = ec.Network.from_networkx(graph)
    return ec.Scenario(network=network, model=model, initial=[MARKUP], interventions=[masks], runs=16)


@pytest.mark.slow
def test_no_display_makes_a_users_text_markup(scenario):
    runs = ec.run(scenario)
    ranking = ec.compare_strategies(runs.network, runs.model, doses=[2], strategies=["degree"], runs=8, progress=False)
    things = [runs.network, runs.model, scenario, runs, ranking]
    sources = (path.read_text("utf-8") for path in Path(ec.__file__).parent.rglob("*.py"))
    assert len(things) == sum(source.count("def _repr_html_") for source in sources)
    assert [thing for thing in things if "<img" in thing._repr_html_()] == []
    assert all(MARKUP in text_of(thing) for thing in things[:4])


@pytest.mark.slow
def test_no_hover_or_legend_makes_a_users_text_markup(scenario):
    """Bokeh reads a hover's templates as HTML, with its values escaped unless `safe`, and labels between $$ as TeX."""
    runs = ec.run(scenario)
    policies = ec.compare_policies(scenario, {MARKUP: {"action": "isolate", "share": 0.5}})
    plots = [runs.plot(), ec.plots.curves({MARKUP: runs}, measure="I"), policies.plot(), runs.transmissions().plot()]
    figures = [hv.render(plot) for plot in (*plots, ec.plots.transmission_tree(runs.trace(0)))]
    templates = [str(tool.tooltips) for figure in figures for tool in figure.select({"type": HoverTool})]
    assert templates
    assert not any("<img" in template or "safe" in template for template in templates)
    labels = [item.label.value for figure in figures for item in figure.select({"type": LegendItem})]
    for axis in (axis for figure in figures for axis in figure.select({"type": Axis})):
        labels += [axis.axis_label or "", *axis.major_label_overrides.values()]
    assert sum("<img" in label for label in labels) == 5  # A state, a label, two names and a relation.
    assert not any("$$" in label for label in labels)


def test_only_settings_that_act_are_listed():
    text = text_of(ec.Model("SEIR", incubation=0.25))
    assert "Incubation σ incubation 0.25" in text
    assert "waning" not in text
    assert "mean_degree" not in text_of(ec.Scenario(network="fractal"))


@pytest.mark.parametrize("model", [ec.Model(), ec.Model("SIS"), ec.Model(transmission=0)])
@pytest.mark.parametrize(("runs", "steps"), [(1, 0), (20, 300)])
def test_a_result_shows_its_summary_and_no_missing_number(model, runs, steps):
    result = ec.simulate(ec.networks.karate_club(), model, runs=runs, steps=steps, seed=1)
    assert f"Chance of an outbreak {result.took_off.mean():.1%}" in text_of(result)
    assert "nan" not in result._repr_html_()


def test_a_single_node():
    assert "1 nodes, 0 edges" in text_of(ec.Network.from_networkx(nx.empty_graph(1)))
