"""A fit: its band over the observed counts, and its settings in pairs."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from epicore._base import shown
from epicore.experiment import Observation, measure_names
from epicore.plots.plain import GREY, PALETTE
from epicore.simulation import Runs
from epicore.studies import CountSeries, Fit, Forecast
from ._style import framed, hv, side_by_side, styled

_COLOURS = (PALETTE[3], *PALETTE[:3], *PALETTE[4:])


def fitted(results: Sequence[Fit | Forecast], names: Sequence[str] = ()) -> Any:
    for result in results:
        if not isinstance(result, Fit | Forecast) or result.measure != results[0].measure:
            raise ValueError(f"only fits and forecasts of one measure can share a plot; got {shown(result)}")
    if names and len(names) != len(results):
        raise ValueError(f"names has one for each of the {len(results)} results; got {shown(names)}")
    problem, layers = results[0].problem, []
    usual = ["Median and 90% band"] if len(results) == 1 else [f"Forecast {at + 1}" for at in range(len(results))]
    for result, name, colour in zip(results, names or usual, itertools.cycle(_COLOURS), strict=False):
        table, times = result.table, result.table.iloc[:, 0].to_numpy()
        if "observed" in table and len(results) == 1:
            noise = hv.Area((times, table["observed_low"], table["observed_high"]), "step", ["count", "high"])
            layers.append(styled(noise.relabel("With noise"), color=colour, alpha=0.1))
        layers += _band(times, table["low"], table["median"], table["high"], colour, name)
    observed, clock = problem.observed, problem.scenario.clock
    if results[0].measure == problem.measure:
        layers.append(observed_points(observed))
    if isinstance(results[0], Forecast):
        layers.append(styled(hv.VLine(observed.times[-1]), color=GREY, dash="dashed", width=1))
    since = f" (0 is {problem.scenario.start_date})" if problem.scenario.start_date else ""
    ylabel = measure_names(problem.scenario.compartments).get(results[0].measure, "Infectious")
    return framed(hv.Overlay(layers), xlabel=clock.axis + since, ylabel=ylabel, ylim=(0, None))


def against_counts(runs: Runs, observed: CountSeries, observation: Observation, fit: Fit | None) -> Any:
    """Observed counts over what the runs that took off would show, and over the band of a fit, if there is one."""
    series = observation.expected(runs.series(observation.measure), runs.reports)
    series = series[runs.took_off] if runs.took_off.any() else series
    times, last = runs.times - observation.lead, 1.1 * observed.times[-1]
    times, series = times[times <= last], series[:, times <= last]
    low, median, high = np.quantile(series, [0.05, 0.5, 0.95], axis=0)
    layers = _band(times, low, median, high, PALETTE[0], "The sidebar's settings")
    if fit is not None:
        table = fit.table
        layers += _band(table.iloc[:, 0].to_numpy(), table["low"], table["median"], table["high"], _COLOURS[0], "Fit")
    ylabel = measure_names(runs.model.compartments).get(observation.measure, "Infectious")
    xlabel = f"{runs.model.clock.axis} (medians and 90% bands)"
    layers.append(observed_points(observed))
    return framed(hv.Overlay(layers), xlabel=xlabel, ylabel=ylabel, xlim=(-observation.lead, last), ylim=(0, None))


def _band(times: Any, low: Any, median: Any, high: Any, colour: str, name: str) -> list[Any]:
    band = styled(hv.Area((times, low, high), "step", ["count", "high"]), color=colour, alpha=0.25)
    return [band, styled(hv.Curve((times, median), "step", "count", label=name), color=colour, width=2.5)]


def observed_points(observed: CountSeries, colour: str = GREY, lead: int = 0) -> Any:
    return styled(
        hv.Scatter((observed.times + lead, observed.counts), "step", "count", label="Observed"), color=colour, size=8
    )


def _distribution(fit: Fit, key: str, name: str) -> Any:
    values, prior = fit.samples[key].to_numpy(), fit.problem.priors[key]
    reach = np.ptp(values) / 4 or 1
    low, high = max(values.min() - reach, prior.quantiles[0]), min(values.max() + reach, prior.quantiles[-1])
    whole = prior.whole and high - low < 60
    edges = np.arange(round(low) - 0.5, round(high) + 1) if whole else np.linspace(low, high, 31)
    before = np.histogram(prior.values(np.random.default_rng(0).standard_normal(200_000)), edges)[0] / 200_000
    bars = hv.Histogram(
        (edges, np.histogram(values, edges)[0] / len(values)), kdims="value", vdims="share", label="Estimate"
    )
    line = hv.Curve(((edges[1:] + edges[:-1]) / 2, before), "value", "share", label="Prior")
    layers = [styled(bars, color=_COLOURS[0]), styled(line, color=GREY, dash="dashed", width=2)]
    return framed(hv.Overlay(layers), xlabel=name, ylabel="Share of draws", height=320)


def fitted_pairs(fit: Fit) -> Any:
    names = fit.names()
    panels = [_distribution(fit, key, name) for key, name in names.items()]
    for one, other in itertools.combinations(names, 2):
        points = hv.Scatter((fit.samples[one], fit.samples[other]), "value", "other")
        dots = styled(points, color=_COLOURS[0], size=4, alpha=0.3)
        panels.append(framed(dots, xlabel=names[one], ylabel=names[other], height=320))
    return side_by_side(panels, 2 if len(panels) < 5 else 3)
