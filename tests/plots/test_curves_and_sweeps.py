import io
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.image import imread

import epicore as ec
from epicore import plots
from epicore.model import STATES
from epicore.plots.charts._style import framed, hv, styled
from epicore.plots.files._save import render
from epicore.plots.plain import Axis

MASKS = ec.Intervention("scale_transmission", factor=0.5, start=3, end=8)
SCENARIO = ec.Scenario(nodes=200, recovery=0.5, initial=2, runs=64)


@pytest.fixture(scope="module")
def runs():
    return ec.run(SCENARIO.replace(interventions=[MASKS]))


@pytest.fixture(scope="module")
def prediction(runs):
    return ec.predict(runs.network, runs.model, initial=2, steps=runs.steps, interventions=[MASKS])


@pytest.fixture(scope="module")
def table():
    return ec.sweep(SCENARIO, {"transmission": [1.0, 0.01, 0.1], "contacts": [None, 2]}, progress=False)


def layers(plot, kind, **looks):
    def matches(layer):
        return looks.items() <= layer.opts.get(backend="bokeh").kwargs.items()

    return [layer for layer in plot if type(layer) is kind and matches(layer)]


def texts(plot):
    return {"".join(node.itertext()) for node in ElementTree.fromstring(render(plot, "svg")).findall(".//{*}text")}


def test_curves_hold_the_mean_its_band_the_theory_and_the_intervention(runs, prediction):
    plot = runs.plot(prediction)
    for state in "SIR":
        mean, theory = layers(plot, hv.Curve, color=STATES[state].colour)
        (band,) = layers(plot, hv.Area, color=STATES[state].colour)
        np.testing.assert_allclose(mean["nodes"], runs[state].mean(axis=0))
        np.testing.assert_allclose([band["nodes"], band["high"]], np.quantile(runs[state], [0.05, 0.95], axis=0))
        np.testing.assert_allclose(theory["nodes"], prediction[state])
        assert theory.opts.get().kwargs["line_dash"] == "9 6"
    shade = next(iter(plot))
    assert list(shade["step"][shade["nodes"] > shade["base"]][[0, -1]]) == [3, 8]
    assert shade["base"].min() > runs.n_nodes  # Its lane is above every curve.
    assert f" {shade.label}" in texts(plot)
    legend = {"Susceptible", "Infectious", "Recovered", prediction.name}
    assert {item.label.value for item in hv.render(plot).legend[0].items} == legend
    assert legend <= texts(plot)


def test_aligned_curves_keep_the_outbreaks_and_the_states_asked_for(runs, prediction):
    plot = runs.plot(prediction, aligned=True, states="I")
    mean, _ = layers(plot, hv.Curve, color=STATES["I"].colour)
    np.testing.assert_allclose(mean["nodes"], runs.curves(aligned=True).mean["I"])
    assert not layers(plot, hv.Curve, color=STATES["S"].colour)


def test_a_prediction_is_drawn_alone(prediction):
    (line,) = [layer for layer in prediction.plot() if layer.label == "Infectious"]
    np.testing.assert_allclose(line["nodes"], prediction["I"])


def test_a_run_of_no_steps_is_drawn():
    assert "Infectious" in texts(ec.run(SCENARIO.replace(steps=0, runs=1)).plot())


@pytest.mark.slow
def test_a_sweep_has_a_sorted_line_for_each_setting_of_its_second_axis(table):
    plot, rows = plots.sweep(table, "peak_share"), table.query("measure == 'peak_share' and contacts == 2")
    points = layers(plot, hv.Scatter)
    assert [line.label for line in points] == ["Contacts per step C: all", "Contacts per step C: 2"]
    np.testing.assert_array_equal(points[1].array(), rows.sort_values("transmission")[["transmission", "value"]])
    assert type(hv.render(plot).x_scale).__name__ == "LogScale"
    assert {"Transmission λ", "Peak, share of nodes"} <= texts(plot)


@pytest.mark.slow
def test_a_phase_diagram_puts_each_value_in_its_cell_with_thresholds_over_it(table):
    thresholds = ec.sweep(SCENARIO, {"contacts": [2, None]}, measures=["threshold(sun)"], progress=False)
    plot = plots.phase_diagram(table, thresholds=thresholds)
    (mesh,), (measured,) = layers(plot, hv.QuadMesh), layers(plot, hv.Scatter)
    values = table.query("measure == 'final_share_all'").value.to_numpy().reshape(3, 2)
    np.testing.assert_array_equal(mesh.dimension_values(2, flat=False), values[[1, 2, 0]].T)
    np.testing.assert_array_equal(measured.array(), [[thresholds.value[0], 1], [thresholds.value[1], 0]])
    assert {"all", "2", "Measured threshold"} <= texts(plot)
    assert hv.render(plot).right[0].title == "Final size, share of nodes (all runs)"


# HoloViews looks for the range of the colours with `nanmin`, and lets its warning through.
@pytest.mark.filterwarnings("ignore:All-NaN slice:RuntimeWarning:holoviews.core.data.grid")
def test_a_measure_with_no_value_anywhere_is_still_drawn():
    table = ec.sweep(SCENARIO, {"transmission": [0, 0.001], "recovery": [0.5, 1]}, theories=[], progress=False)
    for draw in (plots.sweep, plots.phase_diagram):
        plot = draw(table, "peak_share")
        assert "Peak, share of nodes" in texts(plot)
        hv.render(plot)


@pytest.mark.parametrize(
    ("values", "log", "edges"),
    [
        ([3, 1, 2], False, [0.5, 1.5, 2.5, 3.5]),
        ([1, 4, 16], True, [0.5, 2, 8, 32]),
        ([None, 2], False, [-0.5, 0.5, 1.5]),
    ],
)
def test_an_axis_takes_its_scale_from_its_values(values, log, edges):
    axis = Axis.of("contacts", values)
    assert axis.log is log
    np.testing.assert_allclose(axis.edges, edges)


@pytest.mark.slow
@pytest.mark.parametrize("text", ["<script>&amp;", "$x^2$ $$y$$", r"\(z\)", "{label} {", "_private"])
def test_users_text_stays_text(text):
    line = styled(hv.Curve([1, 2], label=text), color="red")
    plot = framed(
        hv.Overlay([line, styled(hv.Scatter([1], label="b"))]), xlabel=f"x {text}", ylabel="y", title=f"t {text}"
    )
    assert {text, f"x {text}", f"t {text}"} <= texts(plot)
    figure = hv.render(plot)
    for drawn in (figure.title.text, figure.xaxis.axis_label, figure.legend[0].items[0].label.value):
        assert drawn.replace("\u200b", "").endswith(text)
        assert not any(delimiter in drawn for delimiter in ("$$", r"\("))


@pytest.mark.slow
def test_a_saved_plot_shows_the_states_colours_and_later_options(runs, tmp_path):
    plot = runs.plot().opts(title="Winter")
    pixels = imread(io.BytesIO(plots.save(plot, tmp_path / "curves.PNG").read_bytes()))
    colours = set(np.unique((pixels[..., :3] * 255).round().astype(int) @ [65536, 256, 1]))
    assert {state for state in STATES if int(STATES[state].colour[1:], 16) in colours} == set("SIR")
    assert "Winter" in texts(plot)
    with pytest.raises(FileExistsError):
        plots.save(plot, tmp_path / "curves.PNG")


def test_threads_get_the_same_bytes(runs):
    with ThreadPoolExecutor(3) as pool:
        assert len(set(pool.map(lambda _: render(runs.plot(), "svg"), range(3)))) == 1


@pytest.mark.filterwarnings("ignore::epicore.theory.OutsideAssumptions")
def test_what_cannot_be_drawn_is_refused(runs, table, tmp_path):
    other = ec.predict(ec.networks.karate_club(), runs.model)
    for message, attempt in {
        "different networks": lambda: runs.plot(other),
        "result of `simulate`": lambda: plots.curves(table),
        "unknown SIR state": lambda: runs.plot(states="E"),
        "took off": lambda: ec.run(SCENARIO.replace(transmission=0)).plot(aligned=True),
        "did you mean 'peak_step'": lambda: plots.sweep(table, "peak_stp"),
        "two axes": lambda: plots.phase_diagram(table.query("contacts == 2")),
        "from measure_threshold": lambda: plots.phase_diagram(table, thresholds=table),
        r"\.svg or \.png": lambda: plots.save(runs.plot(), tmp_path / "curves.gif"),
        "saves a plot": lambda: plots.save(runs, tmp_path / "curves.svg"),
        "Image cannot be saved": lambda: plots.save(hv.Image(np.eye(2)), tmp_path / "image.svg"),
    }.items():
        with pytest.raises(ValueError, match=message):
            attempt()
    assert not list(tmp_path.iterdir())
