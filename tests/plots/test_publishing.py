import re

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import epicore as ec
from epicore import plots
from epicore.plots.charts import hv

SCENARIO = ec.Scenario(nodes=200, model="SEIR", recovery=0.5, initial=2, runs=64, unit="day")


@pytest.fixture(scope="module")
def results():
    fast, slow = ec.run(SCENARIO.replace(transmission=0.5)), ec.run(SCENARIO.replace(transmission=0.15))
    assert fast.steps < slow.steps
    return {"Fast": fast, "Theory": ec.predict(fast.network, fast.model, initial=2, steps=60), "Slow": slow}


def lines_of(plot):
    return {line.get_label(): line for line in legend_lines(plots.figure(plot).axes[0])}


def legend_lines(axes):
    """The drawn lines, each labelled as the legend's entry of its colour."""
    legend = axes.get_legend()
    names = {
        key.get_color(): text.get_text()
        for key, text in zip(legend.legend_handles, legend.get_texts(), strict=True)
        if hasattr(key, "get_color")
    }
    for line in axes.lines:
        line.set_label(names[line.get_color()])
    return axes.lines


@pytest.mark.slow
@pytest.mark.parametrize(
    ("measure", "axis", "count", "afterwards"),
    [
        (None, "Infectious", lambda each: each["I"], "edge"),
        ("E", "Exposed", lambda each: each["E"], "edge"),
        ("cumulative", "Cases so far", lambda each: 200 - each["S"], "edge"),
        ("new_cases", "New cases per day", lambda each: -np.diff(each["S"], prepend=200), "constant"),
    ],
)
def test_named_results_each_have_a_colour_and_their_own_numbers(results, measure, axis, count, afterwards):
    lines = lines_of(plots.curves(results, measure=measure))
    assert list(lines) == list(results)
    assert lines["Fast"].axes.get_ylabel() == axis
    for name, line in lines.items():
        expected = np.atleast_2d(count(results[name])).mean(axis=0)
        padded = np.pad(expected, (0, len(line.get_ydata()) - len(expected)), afterwards)
        np.testing.assert_allclose(line.get_ydata(), padded, atol=1e-9)
    assert lines["Fast"].get_xdata()[-1] == lines["Slow"].get_xdata()[-1]


def test_runs_that_were_cut_short_are_not_continued(results):
    lines = lines_of(plots.curves({"Short": ec.run(SCENARIO.replace(steps=5)), "Slow": results["Slow"]}))
    assert lines["Short"].get_xdata()[-1] == 5
    assert "had not ended" in lines["Short"].axes.get_xlabel().replace("\n", " ")


def test_weekly_counts_are_drawn_against_weekly_sums(results):
    weeks = pd.Series([40, 110, None, 5], pd.date_range("2024-01-07", periods=4, freq="7D"))
    lines = lines_of(plots.curves(results, measure="new_cases", observed=weeks))
    assert lines["Observed"].get_xydata().tolist() == [[6, 40], [13, 110], [27, 5]]
    assert lines["Slow"].axes.get_ylabel() == "New cases per 7 days"
    assert "2024-01-01" in lines["Slow"].axes.get_xlabel()
    for name, result in results.items():
        left = np.atleast_2d(result["S"]).mean(axis=0)
        assert lines[name].get_ydata()[[6, 13]] == pytest.approx([200 - left[6], left[6] - left[13]])


@pytest.mark.slow
def test_new_cases_are_per_day_however_often_they_are_reported():
    runs = ec.run(SCENARIO.replace(time="continuous", reports_per_step=4, steps=9))
    line, left = lines_of(runs.plot(measure="new_cases"))["Simulation"], runs["S"].mean(axis=0)
    np.testing.assert_allclose(line.get_ydata()[4:], left[:-4] - left[4:])


def test_aligned_cases_so_far_are_those_no_longer_susceptible(results):
    so_far, left = (lines_of(plots.curves(results, measure=each, aligned=True)) for each in ("cumulative", "S"))
    for name in results:
        np.testing.assert_allclose(so_far[name].get_ydata(), 200 - left[name].get_ydata())


@pytest.mark.slow
def test_scenarios_in_one_plot_are_told_apart(results):
    fast, slow = results["Fast"], results["Slow"]
    assert list(lines_of(fast.plot(slow))) == ["Scenario 1", "Scenario 2"]
    plot = fast.plot(slow, fast, states="I")
    assert len(lines_of(plot)) == len(hv.render(plot).legend[0].items) == 3
    assert len(lines_of(fast.plot(slow, states="SI"))) == 4
    assert len(lines_of(plots.curves(dict.fromkeys(range(12), fast)))) == 12


@pytest.mark.slow
def test_a_plot_of_curves_is_still_an_overlay_to_holoviews(results):
    plot = results["Fast"].plot().opts(hv.Options("Overlay", title="Winter"))
    assert hv.render(plot).title.text == "Winter"
    assert len(plot * hv.VLine(3)) == len(plot) + 1
    for lined in (plot * hv.VLine(3), hv.VLine(3) * plot):
        assert "Exposed" in {item.label.value for item in hv.render(lined).legend[0].items}
        assert "Exposed" in {text.get_text() for text in plots.figure(lined).axes[0].get_legend().get_texts()}


@pytest.mark.slow
def test_files_have_the_size_asked_for(results, tmp_path):
    plot = plots.curves(results)
    pdf = plots.save(plot, tmp_path / "a.pdf", width="column", height=60).read_bytes()
    box = re.search(rb"/MediaBox \[ 0 0 (\S+) (\S+) \]", pdf).groups()
    assert [float(points) * 25.4 / 72 for points in box] == pytest.approx([85, 60])
    assert b"/Type3" not in pdf
    assert plots.save(plot, tmp_path / "b.pdf", width=85, height=60).read_bytes() == pdf
    with Image.open(plots.save(plot, tmp_path / "a.png", width=127, dpi=100)) as png:
        assert png.width == 500


@pytest.mark.slow
def test_nothing_sticks_out_of_a_column(results):
    named = {"A name so long that it could never fit across a column of a journal": results["Fast"], **results}
    figure = plots.figure(plots.curves(named, aligned=True), width="column")
    figure.canvas.draw()
    inked = figure.get_tightbbox()
    assert min(inked.x0, inked.y0) >= 0
    assert (np.array([inked.x1, inked.y1]) <= figure.get_size_inches()).all()


def test_a_figure_is_changed_and_then_saved(results, tmp_path):
    figure = plots.figure(results["Fast"].plot(), width="page")
    figure.axes[0].set_title("Panel a")
    assert "Panel a" in plots.save(figure, tmp_path / "a.svg").read_text()


def test_what_would_mislead_is_refused(results, tmp_path):
    fast, masks = results["Fast"], [{"action": "scale_transmission", "factor": 0.9}]
    masked = ec.predict(fast.network, fast.model, initial=2, interventions=masks)
    for message, attempt in {
        "different units": lambda: plots.curves(
            {"a": fast, "b": ec.run(SCENARIO.replace(unit=None).replace(unit="week"))}
        ),
        "did you mean 'prevalence'": lambda: fast.plot(measure="prevalance"),
        "theory does not count new_I": lambda: plots.curves(results, measure="new_I"),
        "cannot be aligned": lambda: fast.plot(masked, measure="cumulative", aligned=True),
        "leave out measure": lambda: fast.plot(states="I", measure="I"),
        "give observed too": lambda: fast.plot(start_date="2024-01-01"),
        "several by name": lambda: plots.curves({}),
        "did you mean 'column'": lambda: plots.figure(fast.plot(), width="colum"),
        "millimetres": lambda: plots.figure(fast.plot(), width=3.3),
        "has its size": lambda: plots.save(plots.figure(fast.plot()), tmp_path / "a.pdf", width=80),
    }.items():
        with pytest.raises(ValueError, match=message):
            attempt()
