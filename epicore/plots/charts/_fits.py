"""A fit: its band over the observed counts, and its settings in pairs."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epicore._base import shown
from epicore.clock import Clock, date_at
from epicore.experiment import Observation, measure_names
from epicore.plots.plain import GREY, PALETTE
from epicore.simulation import Runs
from epicore.studies import CountSeries, Fit, Forecast
from ._style import framed, hv, side_by_side, styled

_COLOURS = (PALETTE[3], *PALETTE[:3], *PALETTE[4:])


class _TimeAxis(NamedTuple):
    """It shows dates if step 0 has one."""

    clock: Clock
    start_date: str | None

    @property
    def name(self) -> str:
        return "Date" if self.start_date else self.clock.axis

    def places(self, times: Any) -> np.ndarray:
        times = np.asarray(times)
        return np.asarray(date_at(self.start_date, times, self.clock)) if self.start_date else times


def fitted(results: Sequence[Fit | Forecast], names: Sequence[str] = ()) -> Any:
    for result in results:
        if not isinstance(result, Fit | Forecast) or result.measure != results[0].measure:
            raise ValueError(f"only fits and forecasts of one measure can share a plot; got {shown(result)}")
    if names and len(names) != len(results):
        raise ValueError(f"names has one for each of the {len(results)} results; got {shown(names)}")
    first = results[0]
    series = [name for name in _tables(first) if all(name in _tables(result) for result in results)]
    panels = [_series_panel(results, name, names) for name in series]
    if len(results) == 1 and isinstance(first, Fit) and first.changing:
        panels.append(_changing(first))
    return panels[0] if len(panels) == 1 else side_by_side(panels)


def _tables(result: Fit | Forecast) -> dict[str, pd.DataFrame]:
    return result.tables if isinstance(result, Fit) else {name: each.table for name, each in result.series.items()}


def _series_panel(results: Sequence[Fit | Forecast], series: str, names: Sequence[str]) -> Any:
    first, problem, layers = results[0], results[0].problem, []
    stream = first.series[series].stream if isinstance(first, Forecast) else problem.stream(series)
    axis = _TimeAxis(problem.scenario.clock, problem.scenario.start_date)
    usual = ["Median and 90% band"] if len(results) == 1 else [f"Forecast {at + 1}" for at in range(len(results))]
    if len(results) == 1 and "observed" in (table := _tables(first)[series]):
        edges = axis.places(table.iloc[:, 0]), table["observed_low"], table["observed_high"]
        noise = hv.Area(edges, "step", ["count", "high"], label="With noise")
        layers.append(styled(noise, color=_COLOURS[0], alpha=0.1))
    for result, name, colour in zip(results, names or usual, itertools.cycle(_COLOURS), strict=False):
        layers += _band(axis, _tables(result)[series], colour, name)
    if "observed" in _tables(first)[series]:
        layers.append(_points(axis.places(stream.observed.times), stream.observed.counts))
    if isinstance(first, Forecast):
        layers.append(_last_count(axis, stream.observed))
    return framed(hv.Overlay(layers), xlabel=axis.name, ylabel=stream.title(problem.scenario), ylim=(0, None))


def _over_time(fit: Fit, table: pd.DataFrame, ylabel: str, level: float | None = None) -> Any:
    """Of `Fit.rt` or the like, with a line at the `level`."""
    problem = fit.problem
    axis, times = _TimeAxis(problem.scenario.clock, problem.scenario.start_date), np.arange(len(table))
    known = table.reset_index(drop=True).rename(columns={"value": "median"})
    known.insert(0, "time", times / problem.observed.per_step)
    layers = _band(axis, known.dropna(), _COLOURS[0], "Median and 90% band")
    if level is not None:
        layers.append(styled(hv.HLine(level), color=GREY, dash="dashed", width=1))
    return framed(hv.Overlay(layers), xlabel=axis.name, ylabel=ylabel, ylim=(0, None))


def _changing(fit: Fit) -> Any:
    return _over_time(fit, fit.drift(), "Transmission, as a multiple of the first")


def fitted_rt(fit: Fit, rt: pd.DataFrame) -> Any:
    return _over_time(fit, rt, "Rt", 1)


def beside_counts(fit: Fit, forecasts: Mapping[str, Forecast], rt: pd.DataFrame | None) -> list[Any]:
    """What `against_counts` leaves out: Rt, and each series but the first."""
    panels = [] if rt is None else [fitted_rt(fit, rt)]
    results: list[Any] = [*forecasts.values()] or [fit]
    return panels + [_series_panel(results, name, [*forecasts]) for name in list(fit.tables)[1:]]


def against_counts(
    runs: Runs,
    observed: CountSeries,
    observation: Observation,
    fit: Fit | None,
    forecasts: Mapping[str, Forecast],
    run: int | None,
) -> Any:
    """Observed counts over what the runs that took off would show, and over a fit and its `forecasts`, by name.

    One `run` may take the place of the runs' median. The forecasts share their past, so all but the first are drawn
    from the last count on.
    """
    axis, now = _TimeAxis(runs.model.clock, observation.start_date), observed.times[-1]
    series = observation.expected(runs.series(observation.measure), runs.reports)
    low, median, high = np.quantile(series[runs.took_off] if runs.took_off.any() else series, [0.05, 0.5, 0.95], axis=0)
    median, name = (median, "The sidebar's settings") if run is None else (series[run], "The animated run")
    own = pd.DataFrame({"time": runs.times - observation.lead, "low": low, "median": median, "high": high})
    last = max((each.table.iloc[-1, 0] for each in forecasts.values()), default=1.1 * now)
    layers = _band(axis, own[own["time"] <= last], PALETTE[0], name, 0.12 if fit else 0.25)
    if fit is not None and not forecasts:
        layers += _band(axis, fit.table, _COLOURS[0], "Fit")
    for place, (name, forecast) in enumerate(forecasts.items()):
        table = forecast.table
        if place == 0:
            layers += [*_band(axis, table, _COLOURS[0], "Fit and forecast"), _last_count(axis, observed)]
        else:
            layers += _band(axis, table[table.iloc[:, 0] >= now], PALETTE[2], name)
    layers.append(_points(axis.places(observed.times), observed.counts))
    ylabel = measure_names(runs.model.compartments).get(observation.measure, "Infectious")
    return framed(hv.Overlay(layers), xlabel=f"{axis.name} (with 90% bands)", ylabel=ylabel, ylim=(0, None), height=500)


def _band(axis: _TimeAxis, table: pd.DataFrame, colour: str, name: str, alpha: float = 0.25) -> list[Any]:
    """The first column of `table` holds the times."""
    times = axis.places(table.iloc[:, 0])
    band = styled(hv.Area((times, table["low"], table["high"]), "step", ["count", "high"]), color=colour, alpha=alpha)
    return [band, styled(hv.Curve((times, table["median"]), "step", "count", label=name), color=colour, width=2.5)]


def _last_count(axis: _TimeAxis, observed: CountSeries) -> Any:
    return styled(hv.VLine(axis.places(observed.times)[-1]), color=GREY, dash="dashed", width=1)


def _points(times: Any, counts: Sequence[float], colour: str = GREY) -> Any:
    return styled(hv.Scatter((times, counts), "step", "count", label="Observed"), color=colour, size=8)


def observed_points(observed: CountSeries, colour: str, lead: int) -> Any:
    return _points(observed.times + lead, observed.counts, colour)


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
