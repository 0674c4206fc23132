"""The course of an outbreak, or of several: the runs' mean and band, with theory dashed and observed counts as dots."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from epicore._base import counted, shown, unknown
from epicore.clock import date_at
from epicore.experiment import Observation, checked_start_date
from epicore.model import STATES
from epicore.plots.plain import (
    GREY,
    PALETTE,
    Drawing,
    distinct_colours,
    drawn_states,
    is_new,
    measure_of,
    predicted,
    shares_in_force,
    simulated,
    theory_dashes,
)
from epicore.simulation import Runs
from epicore.studies import placed_counts
from epicore.theory import Prediction
from ._fits import observed_points
from ._lanes import Lane, in_lanes
from ._style import framed, hv, legend_key, styled

Result = Runs | Prediction

_HEADROOM = 1.03


def curves(
    result: Result | Mapping[str, Result],
    *predictions: Result,
    aligned: bool = False,
    states: Iterable[str] | None = None,
    measure: str | None = None,
    observed: Any = None,
    start_date: Any = None,
) -> Any:
    """Runs as their mean with its 5–95% band, and predictions dashed.

    `result` is what `simulate`, `run` or `predict` gave, or a dictionary of several by the names that the legend is to
    show. `predictions` are further results, which are named for you. One set of runs is drawn state by state, with its
    interventions in lanes above. Several, or named results, each get a colour, and are compared by one measure.

    `measure` is "prevalence" (the default for several), "new_cases", "cumulative", a state such as "H", or the
    arrivals in one, such as "new_H". Instead, `states` such as "IR" chooses states to draw. `aligned` keeps the runs
    that took off and moves each to take off at the same step; a prediction moves with the runs listed before it.

    `observed` are counts of the measure, drawn as dots: a sequence from step 0, or a Series by step or date, as in
    `fit`. If they are new cases a week apart, say, the curves are summed over a week too. `start_date` is the date of
    step 0; unset, the first count's period begins there. Beside them, runs are drawn as their scenario says that they
    are observed, as that of a fit does: by its measure, reporting share, delay and lead.

    A policy's lane is filled as high as the share of runs, or of groups, in which it is in force, and says if it never
    started.
    """
    named = [(str(name), each) for name, each in result.items()] if isinstance(result, Mapping) else [(None, result)]
    results: list[tuple[str | None, Any]] = [*named, *((None, each) for each in predictions)]
    for _, each in results or [(None, result)]:
        if not isinstance(each, Runs | Prediction):
            raise ValueError(
                f"curves draws the result of `simulate` or `predict`, or several by name; got {shown(each)}"
            )
    if states is not None and (measure is not None or observed is not None):
        raise ValueError("with states, leave out measure and observed; one state is a measure too, as measure='I'")
    if start_date is not None and observed is None:
        raise ValueError("start_date places dated counts in time; give observed too, or leave it out")
    if states is not None:
        states = [states] if isinstance(states, str) and states in results[0][1].states else list(states) or [""]
    elif measure is None and (observed is not None or _compares(results)):
        runs = [each for _, each in results if isinstance(each, Runs) and observed is not None]
        measure = runs[0].settings.observation.measure if runs else "infectious"
    return _plot(results, aligned, states, measure, observed, start_date)


def _compares(results: Sequence[tuple[str | None, Result]]) -> bool:
    return any(name is not None for name, _ in results) or sum(isinstance(each, Runs) for _, each in results) > 1


def _names(results: Sequence[tuple[str | None, Result]]) -> list[str]:
    """No two are the same."""
    numbers = itertools.count(1)
    several = sum(isinstance(each, Runs) for _, each in results) > 1
    names: list[str] = []
    for name, each in results:
        usual = (f"Scenario {next(numbers)}" if several else "Simulation") if isinstance(each, Runs) else each.name
        spellings = itertools.chain([name or usual], (f"{name or usual} ({count})" for count in itertools.count(2)))
        names.append(next(spelling for spelling in spellings if spelling not in names))
    return names


def _refuse_unlike(results: Sequence[Result], compared: bool, aligned: bool) -> None:
    first, all_runs = results[0], [each for each in results if isinstance(each, Runs)]
    for each in results:
        if each.n_nodes != first.n_nodes and not compared:
            sizes = f"{first.n_nodes:,} and {each.n_nodes:,} nodes"
            raise ValueError(f"these results are for different networks, of {sizes}; predict on the same one")
        if each.model.clock.unit != first.model.clock.unit:
            units = " and ".join(shown(result.model.clock.noun) for result in (first, each))
            raise ValueError(f"these results count time in different units, {units}; give their models the same unit")
    if aligned and not (all_runs and all(runs.took_off.any() for runs in all_runs)):
        raise ValueError("aligned curves need runs that took off, and there are none; leave out aligned=True")


def _chosen(result: Result, states: Sequence[str] | None, measure: str | None) -> list[tuple[str, str]]:
    """The key and name of each of its curves."""
    if measure is not None:
        return [measure_of(measure, result)]
    for key in states or ():
        if key not in result.states:
            raise unknown(f"{result.model.title} state", key, result.states)
    looks = result.model.compartments.looks
    return [(state.key, state.name) for state in ([looks[key] for key in states] if states else drawn_states(result))]


def _plot(
    named: list[tuple[str | None, Result]],
    aligned: bool,
    states: Any,
    measure: str | None,
    observed: Any,
    start_date: Any,
) -> Any:
    results, compared = [each for _, each in named], _compares(named)
    _refuse_unlike(results, compared, aligned)
    all_runs, first = [each for each in results if isinstance(each, Runs)], results[0]
    by_state, clock = measure is None and not compared, first.model.clock
    chosen = [_chosen(each, states, measure) for each in results]
    if by_state:  # A prediction of another model is drawn in the states that the two share.
        chosen = [[pair for pair in chosen[0] if pair[0] in each.states] for each in results]
    counts, seen = None, Observation(chosen[0][0][0])
    if observed is not None:
        seen = _observation(next(iter(all_runs), None), seen.measure)
        seen = seen._replace(start_date=checked_start_date("start_date", start_date)) if start_date else seen
        counts, seen = placed_counts(observed, clock, seen)
    seen = seen._replace(period=seen.period or 1)  # New cases are per step, however often they are reported.
    last = max(1, *(each.steps for each in (all_runs if by_state and all_runs else results)))
    last = last if counts is None else max(last, 1.01 * counts.times[-1] + seen.lead)

    bands, lines, keys, top = [], [], [], max(counts.counts) if counts else 0.0
    colours = iter(distinct_colours(sum(map(len, chosen))))
    dashes = iter(theory_dashes(each.theory for each in results if isinstance(each, Prediction)))
    beside = next(iter(all_runs), None)
    for name, result, pairs in zip(_names(named), results, chosen, strict=True):
        dash = "solid" if isinstance(result, Runs) else next(dashes)
        for key, word in pairs:
            colour, label = next(colours), name if len(pairs) == 1 else f"{name}: {word}"
            if by_state:
                colour, label = first.model.compartments.looks[key].colour, word if result is first else ""
            if isinstance(result, Runs):
                own = (Observation(key) if counts is None else _observation(result, key))._replace(period=seen.period)
                beside, (times, low, mean, high) = result, simulated(result, own, aligned, last)
                times = times + (seen.lead - own.lead)
                bands.append(styled(hv.Area((times, low, high), "step", ["nodes", "high"]), color=colour, alpha=0.2))
            else:
                times, mean = predicted(
                    result, seen._replace(measure=key), beside if aligned or by_state else None, aligned
                )
                high = mean
            top = max(top, np.nanmax([mean, high], initial=0))
            lines.append(_curve(times, mean, colour, label, dash=dash, width=2.5 if dash == "solid" else 2))
        if by_state and isinstance(result, Prediction):
            keys.append(legend_key(name, dash=dash))

    top = (top or 1) * _HEADROOM
    lanes, frame = in_lanes(_in_force(all_runs[0], aligned) if len(all_runs) == 1 else [], 0, (0, top))
    dots = [observed_points(counts, "#555555", seen.lead)] if counts else []
    plot = hv.Overlay([*lanes, *bands, *lines, *keys, *dots])
    ylabel = "Nodes" if measure is None and (by_state or len(chosen[0]) > 1) else chosen[0][0][1]
    if is_new(chosen[0][0][0], first):
        ylabel += f" per {clock.noun if seen.period == 1 else clock.lasting(seen.period or 1)}"
    first_day = seen.start_date and date_at(seen.start_date, -seen.lead, clock).isoformat().removesuffix("T00:00:00")
    since = f", from {first_day}" if first_day else ""
    xlabel = clock.axis + since + _note(all_runs, aligned)
    return framed(plot, xlabel=xlabel, ylabel=ylabel, xlim=(0, last), **frame)


def _observation(runs: Runs | None, measure: str) -> Observation:
    """A scenario's share, delay and period are about its own measure; its lead and first date, about any."""
    if runs is None:
        return Observation(measure)
    own = runs.settings.observation
    if runs.settings.counted is None or own.measure == measure:
        return own._replace(measure=measure)
    return Observation(measure, lead=own.lead, start_date=own.start_date, has_lead=own.has_lead)


def _note(all_runs: Sequence[Runs], aligned: bool) -> str:
    if not all_runs:
        return ""
    fewest, *others = sorted({int(runs.took_off.sum()) if aligned else runs.n_runs for runs in all_runs})
    drawn = f"{fewest:,} to {others[-1]:,} runs" if others else counted(fewest, "run")
    note = f" (mean and 5–95% of {drawn}{', aligned at take-off' if aligned else ''})"
    if unfinished := sum(int(runs.unfinished.sum()) for runs in all_runs):
        note += f"; {unfinished:,}{' in all' if len(all_runs) > 1 else ''} had not ended"
    return note


def _in_force(runs: Runs, aligned: bool) -> list[Lane]:
    """Each intervention, as high as the share of runs in which it holds, from each step up to the next."""
    if not runs.experiment.interventions:
        return []
    moved = runs.curves(aligned=aligned)
    shares = shares_in_force(runs, moved, aligned)
    return [Lane(label, moved.steps.repeat(2)[1:], share.repeat(2)[:-1]) for label, share in shares]


def one_among_many(name: str, infectious: Any, runs: Mapping[str, Runs], predictions: Mapping[str, Prediction]) -> Any:
    """One outbreak's infectious at each step, over two sets of runs. A prediction shares its key's colour."""
    first, bands, lines = next(iter(runs.values())), [], []
    top = max(1, *infectious)
    for (key, each), colour in zip(runs.items(), (GREY, PALETTE[0]), strict=True):
        times, low, mean, high = simulated(each, Observation("infectious"), False, each.steps)
        bands.append(styled(hv.Area((times, low, high), "step", ["nodes", "high"]), color=colour, alpha=0.2))
        lines.append(_curve(times, mean, colour, f"Simulated, {key}", width=2.5))
        top = max(top, *high, *mean)
        if key in predictions:
            times, mean = predicted(predictions[key], Observation("infectious"), None, False)
            lines.append(_curve(times, mean, colour, f"Theory, {key}", dash="dashed", width=2))
            top = max(top, *mean)
    lines.append(_curve(np.arange(len(infectious)), infectious, STATES["I"].colour, name, width=4.5))
    xlabel = f"{first.model.clock.axis} (mean and 5–95% of {counted(first.n_runs, 'run')})"
    limits: dict[str, Any] = {"xlim": (0, first.steps), "ylim": (0, top * _HEADROOM)}
    return framed(hv.Overlay([*bands, *lines]), xlabel=xlabel, ylabel="Infectious", **limits)


def drawn(drawing: Drawing) -> Any:
    """The page's plot as it stands, to be saved."""
    lanes = [Lane(name, np.ravel(spans).repeat(2), np.tile([0, 1, 1, 0], len(spans))) for name, spans in drawing.lanes]
    layers, frame = in_lanes(lanes, drawing.x_range[0], drawing.y_range, log=drawing.log)
    layers += [
        styled(hv.Area(band[:3], "step", ["nodes", "high"]), color=band.colour, alpha=0.2) for band in drawing.bands
    ]
    layers += [
        _curve(*line[:3], "", width=0.7 * line.width, alpha=line.alpha, dash=line.dash) for line in drawing.lines
    ]
    layers += [legend_key(name, color=colour, width=2.45) for name, colour in drawing.colours]
    for name, width, alpha, dash, colour in drawing.marks:
        layers.append(legend_key(name, colour or GREY, width=0.7 * width, alpha=alpha, dash=dash))
    if peak := drawing.peak:
        layers.append(
            styled(hv.Scatter(peak[:2], "step", "nodes", label=peak.name), color=peak.colour, marker="diamond", size=9)
        )
    labels: dict[str, Any] = {"xlabel": drawing.x_label, "ylabel": drawing.y_label}
    return framed(hv.Overlay(layers), logy=drawing.log, xlim=drawing.x_range, **labels, **frame)


def _curve(times: Any, counts: Any, colour: str, label: str, **looks: Any) -> Any:
    return styled(hv.Curve((times, counts), "step", "nodes", label=label), color=colour, **looks)
