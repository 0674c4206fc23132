"""`Forecast`: the outbreaks that go on from a fit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import param

from epicore._base import Floats, check, declare, later_package, pd, shown
from epicore.clock import date_at
from ._bands import band_of, band_table, listed_reports
from ._observed import Stream
from ._problem import Problem

HUB_LEVELS = (0.01, 0.025, *(twentieths / 20 for twentieths in range(1, 20)), 0.975, 0.99)
LEVEL = declare(param.Number, 0.9, "", "", noun="a share", bounds=(0, 1), inclusive_bounds=(False, False))


class Forecast:
    """`table` has a row for each step from 0, or for each period of new cases: the measure's `median` and 90% band,
    `low` to `high`.

    For a measure that was observed these are the counts to expect, and `observed_low` to `observed_high` holds 90%
    of the counts themselves, noise included. `curves` has the outbreaks behind the band, one in each row, and `counts`
    the same with noise. With several series this is the first, and `series` has the forecast of each, by name.
    """

    def __init__(self, problem: Problem, stream: Stream, curves: Floats, counts: Floats | None) -> None:
        self.problem, self.stream, self.measure, self.is_observed = problem, stream, stream.measure, counts is not None
        rows = listed_reports(stream, curves.shape[1])
        self.curves, self.counts = curves[:, rows], (curves if counts is None else counts)[:, rows]
        self.table = band_table(problem, stream, band_of(curves, counts))
        self.series = {stream.name: self}

    def to_dataframe(self) -> pd.DataFrame:
        """`table`; with several series, those of all, one below another."""
        if len(self.series) == 1:
            return self.table
        tables = {name: each.table for name, each in self.series.items()}
        return pd.concat(tables, names=["series"]).reset_index(0).reset_index(drop=True)

    def quantiles(self, levels: Sequence[float] = HUB_LEVELS, *, location: str | None = None) -> pd.DataFrame:
        """The counts to come in each series, as a hubverse table of model output.

        The `reference_date` is that of the last count, and the `horizon` is in the series' own periods from it. Counts
        without dates give a `reference_step` and a `target_end_step`.

        Args:
            levels: By default the 23 that most hubs ask for.
            location: For a column of that name.
        """
        if isinstance(levels, str) or not np.iterable(levels) or not len(levels):
            raise ValueError(f"levels is a list of shares, such as [0.05, 0.5, 0.95]; got {shown(levels)}")
        levels = sorted({check("each level", LEVEL, level) for level in levels})
        return pd.concat([each._quantiles(levels, location) for each in self.series.values()], ignore_index=True)

    def _quantiles(self, levels: list[float], location: str | None) -> pd.DataFrame:
        scenario, stream, last = self.problem.scenario, self.stream, self.problem.last_time
        times = self.table.iloc[:, 0].to_numpy()
        to_come = times > (stream.observed.times[-1] if self.is_observed else last)
        ends, period = times[to_come].repeat(len(levels)), stream.period or 1 / stream.observed.per_step

        def moments(name: str, times: Floats) -> dict[str, Any]:
            if scenario.start_date is None:
                return {f"{name}_step": times.astype(ends.dtype)}
            return {f"{name}_date": date_at(scenario.start_date, times, scenario.clock)}

        columns = moments("reference", np.full(len(ends), last)) | {"target": stream.name}
        columns["horizon"] = np.ceil((ends - last) / period - 1e-9).astype(np.int64)
        columns |= moments("target_end", ends)
        if location is not None:
            columns["location"] = location
        values = np.quantile(self.counts[:, to_come], levels, axis=0, method="inverted_cdf").T.ravel()
        return pd.DataFrame(
            columns | {"output_type": "quantile", "output_type_id": np.resize(levels, len(ends)), "value": values}
        )

    def plot(self, *others: Forecast, names: Sequence[str] = ()) -> Any:
        """The band over the observed counts, with any `others` beside it; `names` has one for each, this first."""
        return later_package("plots").fitted([self, *others], names)

    def __repr__(self) -> str:
        return f"<Forecast of {', '.join(self.series)}, to {self.problem.scenario.clock.at(self.table.iloc[-1, 0])}>"
