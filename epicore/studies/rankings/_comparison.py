"""`Comparison`: the result of `compare_strategies`."""

from __future__ import annotations

import html
import math
from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from epicore import __version__
from epicore._base import counted, later_package, pd
from epicore.theory import THEORIES
from ._choices import CUT_LINKS, NAMES, chosen_table, threshold_theory
from ._contest import CasesByRun, Contest

_COLUMNS = ["strategy", "cases", "averted", "low", "high", "rank", "tied_with"]


class Comparison:
    """Strategies ranked by cases averted. A case is any infection, and means are over all runs, even the shortest.

    `low` and `high` are a 95% interval for `averted`. `tied_with` names the strategies that cannot be told apart from
    this one: Student's test on paired runs, with the 5% risk of a false difference shared among all comparisons
    (Bonferroni). Cutting links takes no doses, so it comes last and has no rank.
    """

    def __init__(
        self,
        contest: Contest,
        baseline: CasesByRun,
        cells: Mapping[tuple[str, int], CasesByRun],
        needed: Mapping[str, int | None],
    ) -> None:
        self.contest, self._baseline, self._cells, self.needed = contest, baseline, cells, needed
        self.scenario, self.network, self.version = contest.scenario, contest.network, __version__
        self.strategies, self.doses = contest.strategies, contest.doses

    @property
    def baseline(self) -> float:
        """The mean number of cases with nobody vaccinated."""
        return float(self._baseline.cases.mean())

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each number of doses and strategy, best first. Links are cut in the share `fraction`."""
        rows = [
            {**row, "doses": doses, "fraction": doses / self.network.n_nodes}
            for doses in self.doses
            for row in self._ranked({key: self._cells[key, doses] for key in self.finished})
        ]
        return pd.DataFrame(rows, columns=["strategy", "doses", "fraction", *_COLUMNS[1:]]).astype({"rank": "Int64"})

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """A row for each strategy, best first, by its mean over the doses compared."""
        return pd.DataFrame(self._overall, columns=_COLUMNS).astype({"rank": "Int64"})

    @cached_property
    def threshold_doses(self) -> pd.DataFrame:
        """The doses with which each strategy brings the infection below its threshold, according to a `theory`.

        Missing where there is no threshold, or the vaccine is too weak. Interventions and first cases play no part.
        For cutting links there is only the `fraction`, which is of the links.

        That theory is message passing if nobody is infected twice, and otherwise pairwise or, failing that, individual.
        It allows for the vaccine's efficacy and for those who start immune. Bisection finds the exact dose, or above
        200 doses comes within 0.5%.
        """
        table = pd.DataFrame({"strategy": list(self.needed), "doses": pd.array(list(self.needed.values()), "Int64")})
        table["fraction"] = table["doses"].to_numpy(float, na_value=np.nan) / self.network.n_nodes
        table["doses"] = table["doses"].mask(table["strategy"] == CUT_LINKS)
        table["theory"] = threshold_theory(self.contest.ground)
        return table.sort_values("doses", kind="stable", ignore_index=True)

    @property
    def verdict(self) -> str:
        """The ranking in a few sentences."""
        rows = list(self.ranking.itertuples())
        vaccinating = [row for row in rows if row.strategy != CUT_LINKS]
        given = [doses for doses in self.doses if doses]
        span = f"{given[0]:,} to {given[-1]:,} doses" if len(given) > 1 else counted(given[0], "dose")
        sentences = [
            f"With nobody vaccinated, a run has {_number(self.baseline)} cases on average, early ends included."
        ]
        if vaccinating and (best := vaccinating[0]).low <= 0:
            sentences.append(f"With {span}, no strategy averts more than chance could explain.")
        elif vaccinating:
            most = "the most, " if len(vaccinating) > 1 else ""
            sentences.append(f"With {span}, {_name(best.strategy)} averts {most}{_averted(best)}.")
            if tied := self.ties[best.strategy]:
                sentences.append(f"With {self.scenario.runs:,} runs it cannot be told apart from {_either(tied)}.")
            elif len(vaccinating) > 1:
                sentences.append(
                    f"Tested on their difference, it is clearly ahead of {_name(vaccinating[1].strategy)}."
                )
        for row in rows:
            if row.strategy == CUT_LINKS:
                sentences.append(f"Cutting the same share of links, strongest first, averts {_averted(row)}.")
        return " ".join([*sentences, *self._threshold_sentences(), *sorted(self.contest.notes)])

    def nodes(self, strategy: str, doses: int) -> list[Hashable]:
        """The labels that one strategy vaccinates; for "strongest_links", pairs of labels.

        Args:
            strategy: Its name, as in `ranking`.
            doses: Any number of doses, not only those compared.
        """
        table = self.chosen_table(strategy, doses)
        return (
            list(zip(table["source"], table["target"], strict=True)) if strategy == CUT_LINKS else list(table["node"])
        )

    def to_dataframe(self) -> pd.DataFrame:
        """A copy of `table`."""
        return self.table.copy()

    def plot(self) -> Any:
        """The cases that each strategy averts, against the doses."""
        return later_package("plots").strategies(self)

    def __repr__(self) -> str:
        return f"{self.verdict}\n\n{self._overview().to_string(index=False, float_format='{:,.1f}'.format)}"

    def _repr_html_(self) -> str:
        return (
            f"<p>{html.escape(self.verdict)}</p>{self._overview().to_html(index=False, float_format='{:,.1f}'.format)}"
        )

    def chosen_table(self, strategy: str, doses: int) -> pd.DataFrame:
        contest = self.contest
        return chosen_table(self.network, contest.model, strategy, doses, contest.seed, contest.spared)

    def _overview(self) -> pd.DataFrame:
        needed = self.threshold_doses.set_index("strategy")["doses"].rename("threshold_doses")
        overview = self.ranking.drop(columns="tied_with").join(needed, on="strategy")
        return overview.astype({"rank": "string", "threshold_doses": "string"}).fillna(
            {"rank": "–", "threshold_doses": "–"}
        )

    def _with(self, cells: Any = (), needed: Any = ()) -> Comparison:
        return Comparison(self.contest, self._baseline, {**self._cells, **dict(cells)}, {**self.needed, **dict(needed)})

    @property
    def n_done(self) -> int:
        return len(self._cells) + len(self.needed)

    @property
    def finished(self) -> list[str]:
        return [key for key in self.strategies if (key, self.doses[-1]) in self._cells]

    @cached_property
    def _overall(self) -> list[dict[str, Any]]:
        def over_doses(strategy: str) -> CasesByRun:
            cells = [self._cells[strategy, doses] for doses in self.doses if doses]
            return CasesByRun(np.mean([cell.cases for cell in cells], axis=0), cells[0].is_random)

        return self._ranked({key: over_doses(key) for key in self.finished})

    @property
    def ties(self) -> dict[str, list[str]]:
        return {row["strategy"]: row["ties"] for row in self._overall}

    def _ranked(self, cells: Mapping[str, CasesByRun]) -> list[dict[str, Any]]:
        means = {key: float(cell.cases.mean()) for key, cell in cells.items()}
        rivals = sorted((key for key in means if key != CUT_LINKS), key=means.__getitem__)
        risk, rows = 0.05 / max(1, math.comb(len(rivals), 2)), []
        for key in [*rivals, *means.keys() - rivals]:
            averted, rank, tied = self._baseline.above(cells[key]), None, []
            if key in rivals:
                gaps = {other: cells[key].above(cells[other]) for other in rivals if other != key}
                tied = [other for other, gap in gaps.items() if abs(gap.value) <= gap.margin(risk)]
                rank = 1 + sum(gap.value > 0 for gap in gaps.values())
            values = means[key], *averted.estimate(self.scenario.runs)[:3]
            rows.append(dict(zip(_COLUMNS, (key, *values, rank, ", ".join(tied)), strict=True), ties=tied))
        return rows

    def _threshold_sentences(self) -> list[str]:
        if len(self.needed) < len(self.strategies):
            return []
        theory = f"By {THEORIES[threshold_theory(self.contest.ground)].name.lower()} theory"
        if reason := self.contest.no_threshold:
            return [f"{reason[0].upper()}{reason[1:]}."]
        if None in self.needed.values():
            return [f"{theory}, this vaccine would not take the infection below its threshold even if all had it."]
        if 0 in self.needed.values():
            return [f"{theory} the infection is below its threshold already."]
        needed = {key: doses for key, doses in self.needed.items() if doses and key != CUT_LINKS}
        if not needed:
            return []
        best = [key for key, doses in needed.items() if doses == min(needed.values())]
        doses = counted(needed[best[0]], "dose")
        return [f"{theory}, {doses} by {_either(best)} would take the infection below its threshold."]


def _either(strategies: list[str]) -> str:
    *others, last = map(_name, strategies)
    return f"{', '.join(others)} or {last}" if others else last


def _name(strategy: str) -> str:
    return f"“{NAMES[strategy]}”"


def _number(value: float) -> str:
    return f"{value:,.{0 if abs(value) >= 100 else 1}f}"


def _averted(row: Any) -> str:
    return f"{_number(row.averted)} cases on average (95%: {_number(row.low)} to {_number(row.high)})"
