"""`backtest`: how a fit's forecasts would have done, beside forecasts that nothing changes."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import param

from epicore._base import Doubt, Floats, check, declare, pd, shown
from epicore.scenario import Source
from ._bands import time_columns
from ._fit import ROUNDS, solved
from ._forecast import HUB_LEVELS, Forecast
from ._observed import Stream
from ._result import Fit

_WHOLE = declare(param.Integer, 1, "", "", bounds=(1, 10**6))
_LEVELS = np.array(HUB_LEVELS)
_FEWEST_COUNTS = 3


def weighted_interval_score(quantiles: Floats, observed: float, levels: Floats = _LEVELS) -> float:
    """For levels that are symmetric about the median, twice the mean quantile loss (Bracher and others 2021)."""
    return float(2 * np.mean(((observed < quantiles) - levels) * (quantiles - observed)))


def flat_quantiles(past: Stream, ahead: int) -> Floats:
    """The last count, give or take the changes that were seen over as many counts as it looks `ahead`."""
    counts = np.array(past.observed.counts)
    lag = min(ahead, len(counts) - 1)
    changes = (counts[lag:] - counts[:-lag]) * math.sqrt(ahead / lag)
    return np.maximum(counts[-1] + np.quantile(np.concatenate([changes, -changes]), _LEVELS), 0)


class Backtest:
    """`table` has a row for each count that was forecast, from each origin, by the fit and by the flat baseline."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.table = table

    def summary(self) -> pd.DataFrame:
        """For each series: the share of counts in the 50% and 90% intervals, and the mean weighted interval score.

        A lower score is better. `relative_wis` is below 1 where the fit beat the baseline.
        """
        each = self.table.groupby(["series", "model"], sort=False)
        summary = each.agg(
            counts=("wis", "size"), coverage_50=("in_50", "mean"), coverage_90=("in_90", "mean"), wis=("wis", "mean")
        )
        return summary.assign(relative_wis=summary["wis"].div(summary["wis"].xs("flat", level="model"), level="series"))

    def to_dataframe(self) -> pd.DataFrame:
        return self.table

    def __repr__(self) -> str:
        return self.summary().to_string(float_format="{:.3g}".format)


def backtest(
    fit: Fit,
    steps: int,
    *,
    origins: int = 4,
    network: Source = None,
    workers: int | None = None,
    cluster: Any = None,
    progress: bool = True,
) -> Backtest:
    """Fit again on the counts up to earlier times, forecast from each, and score that against what was then counted.

    Args:
        fit: Its scenario, priors and counts are used, and not its estimate.
        steps: How far each forecast looks ahead. The origins are as far apart, back from the last count.
        origins: How many times to fit again.
        network: As in `fit`.
        workers: As in `fit`.
        cluster: As in `fit`.
        progress: As in `fit`.
    """
    from tqdm import tqdm

    if not isinstance(fit, Fit):
        raise ValueError(f"a backtest takes the result of fit; got {shown(fit)}")
    steps, problem, source = check("steps", _WHOLE, steps), fit.problem, fit.fetched(network)
    times = [problem.last_time - steps * back for back in range(check("origins", _WHOLE, origins), 0, -1)]
    for earliest in (stream.until(times[0]) for stream in problem.streams):
        if len(earliest.observed.counts) < _FEWEST_COUNTS:
            raise ValueError(f"that leaves too few counts of {earliest.name} to fit; take fewer origins or steps")
    running = {"workers": workers, "cluster": cluster, "progress": lambda: None}
    draws, rows = fit.checks.draws, list[dict[str, Any]]()
    for time in tqdm(times, desc="Backtest", unit="fit", disable=not progress, delay=0.5):
        past = problem._replace(streams=tuple(stream.until(time) for stream in problem.streams))
        *_, earlier = solved(past, source, running, draws, max(ROUNDS, fit.checks.rounds))
        moment = time_columns(past, round(past.last_time * past.observed.per_step) + 1).iloc[-1, -1]
        if not (earlier.converged and earlier.checks.plausible):
            warnings.warn(Doubt(f"With the counts up to {moment}: {earlier.notes[0]}"), stacklevel=2)
        forecast = earlier.forecast(math.ceil(time + steps - earlier.now), workers=workers, cluster=cluster)
        for stream in problem.streams:
            rows += ({"origin": moment} | row for row in _scored(forecast.series[stream.name], stream, time + steps))
    if not rows:
        raise ValueError("no complete count falls within those steps of an origin; take more steps")
    return Backtest(pd.DataFrame(rows))


def _scored(forecast: Forecast, whole: Stream, end: float) -> Iterator[dict[str, Any]]:
    observed, past, times = whole.observed, forecast.stream, forecast.table.iloc[:, 0].to_numpy()
    known = len(past.observed.counts)
    for place in range(known, len(observed.counts) - len(whole.complete)):
        time, count = observed.times[place], observed.counts[place]
        # A count that covers other days than the forecast's is no test of it.
        is_usual = not whole.period or observed.windows[place] == round(whole.period * observed.per_step)
        if time > end or time not in times or not is_usual:
            continue
        column = int(np.searchsorted(times, time))
        ours = np.quantile(forecast.counts[:, column], _LEVELS, method="inverted_cdf")
        for model, quantiles in (("fit", ours), ("flat", flat_quantiles(past, place + 1 - known))):
            at = dict(zip(HUB_LEVELS, quantiles, strict=True))
            yield {
                "series": whole.name,
                "ahead": time - forecast.problem.last_time,
                "model": model,
                "observed": count,
                "median": at[0.5],
                "low": at[0.05],
                "high": at[0.95],
                "in_50": at[0.25] <= count <= at[0.75],
                "in_90": at[0.05] <= count <= at[0.95],
                "wis": weighted_interval_score(quantiles, count),
            }
