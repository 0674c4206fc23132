"""`CaseFit`: the result of `fit_cases`."""

from __future__ import annotations

import datetime
import math
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import param

from epicore._base import (
    Advice,
    AnyPath,
    Floats,
    InCode,
    check,
    counted,
    declare,
    later_package,
    pd,
    refuse_existing,
    write_file,
)
from epicore.clock import date_at
from epicore.network import Network, TemporalNetwork
from epicore.scenario import Scenario
from epicore.simulation import Trace, label_column
from epicore.studies.sweeps import axis_name
from ._chain import Example, Round
from ._convergence import convergence
from ._inquiry import CaseInquiry

DRAWS = 1000
_ENOUGH = 1.01, 400  # The R-hat and the effective sample size at which the chains stop,
_TOO_LITTLE = 1.05, 100  # and beyond which the result is in doubt.
_SOURCE_DRAWS = 2500  # An effective sample size, which gives a chance to within about two points.
_FIRST_CASE = "the first case"
_LEAST_LISTED = 1e-4
_PRESSED = 0.05  # If so many draws are in a prior's last hundredth, it is too narrow.
_LEVEL = declare(param.Number, 0.9, "", "", noun="a share", bounds=(0, 1), inclusive_bounds=(False, False))


def estimate_name(key: str) -> str:
    """What the page calls a setting that is estimated from cases."""
    relation = key.removeprefix("relations.")
    return axis_name(key) if relation == key else f"Rate in “{relation}”"


def _in_a_note(key: str) -> InCode:
    name = estimate_name(key)
    return InCode(key, f"the {name[0].lower()}{name[1:]}")


class CaseFit:
    """What a list of cases says of the settings, of who infected whom, and of who is infected now.

    `samples` has 1,000 equally weighted draws of the settings. `notes` has a sentence for each reason to doubt them.
    """

    def __init__(
        self,
        inquiry: CaseInquiry,
        rounds: list[list[Round]],
        sweeps: int,
        network: Network,
        weights: Mapping[str, float],
    ) -> None:
        self.inquiry, self.sweeps, self.network, self._weights = inquiry, sweeps, network, weights
        self.model, self.seed = inquiry.experiment.model, inquiry.experiment.seed
        self._rounds = [each for chain in rounds for each in chain]
        self._series = np.array([np.concatenate([each.series for each in chain]) for chain in rounds])
        draws = self._series.reshape(-1, self._series.shape[2])
        kept = np.linspace(0, len(draws) - 1, DRAWS).round().astype(int)
        self.samples = pd.DataFrame(draws[kept, :-3], columns=list(inquiry.priors))

    def _mean(self, part: str) -> Floats:
        return np.sum([getattr(each, part) for each in self._rounds], axis=0) / sum(each.count for each in self._rounds)

    @cached_property
    def first_case_chances(self) -> Floats:
        return (
            np.bincount(self._series[:, :, -1].astype(int).ravel(), minlength=self.network.n_nodes)
            / self._series[:, :, 0].size
        )

    @cached_property
    def _convergence(self) -> dict[str, tuple[float, float]]:
        names = *self.inquiry.priors, "the number infected", "the times of infection"
        found = {name: convergence(self._series[:, :, place]) for place, name in enumerate(names)}
        if self.inquiry.one_source:
            likeliest = np.argsort(-self.first_case_chances, kind="stable")[:3]
            each = np.array([convergence((self._series[:, :, -1] == node).astype(float)) for node in likeliest])
            found[_FIRST_CASE] = each[:, 0].max(), each[:, 1].min()
        return found

    @property
    def has_converged(self) -> bool:
        enough = dict.fromkeys(self._convergence, _ENOUGH[1]) | {_FIRST_CASE: _SOURCE_DRAWS}
        return all(r_hat <= _ENOUGH[0] and size >= enough[name] for name, (r_hat, size) in self._convergence.items())

    @cached_property
    def notes(self) -> list[str]:
        notes = [self.inquiry.stray_time] if self.inquiry.stray_time else []
        name, (r_hat, size) = min(
            self._convergence.items(), key=lambda each: (each[1][0] <= _TOO_LITTLE[0], each[1][1])
        )
        if r_hat > _TOO_LITTLE[0] or size < _TOO_LITTLE[1]:
            cure = (
                "so these chances are rough"
                if self.inquiry.one_source
                else f"so give more sweeps than {self.sweeps:,}, or estimate less"
            )
            evidence = f": R-hat is {r_hat:.2f} and the effective sample size {size:.0f}, {cure}."
            named = _in_a_note(name) if name in self.inquiry.priors else name
            notes.append(Advice("The chains do not yet agree on ", named, evidence))
        for key, prior in self.inquiry.priors.items():
            low, high, values = prior.exact(-2.326), prior.exact(2.326), self.samples[key]
            is_cut_below = prior.exact(-8) > 1e-6 * high  # No bound can be lower than 0.
            if np.mean(values > high) > _PRESSED or (is_cut_below and np.mean(values < low) > _PRESSED):
                notes.append(Advice("The cases press against the end of the prior of ", _in_a_note(key), "; widen it."))
            elif np.ptp(values.quantile([0.05, 0.95])) > 0.85 * (prior.exact(1.645) - prior.exact(-1.645)):
                notes.append(Advice("The cases say little about ", _in_a_note(key), ", beyond its prior."))
        return notes

    def summary(self, level: float = 0.9) -> pd.DataFrame:
        """For each setting: its mean, sd and median, an interval, R-hat, and the effective sample size.

        Args:
            level: The share of the draws that the interval holds.
        """
        tail, draws = (1 - check("level", _LEVEL, level)) / 2, self._series.reshape(-1, self._series.shape[2])
        rows = [
            (own.mean(), own.std(ddof=1), *np.quantile(own, [0.5, tail, 1 - tail]), *self._convergence[key])
            for key, own in zip(self.inquiry.priors, draws.T, strict=False)
        ]
        columns = ["mean", "sd", "median", "low", "high", "r_hat", "ess"]
        return pd.DataFrame(rows, pd.Index(list(self.inquiry.priors), name="setting"), columns)

    @cached_property
    def estimate(self) -> dict[str, float]:
        """Each setting's median, to three digits."""
        return {key: float(f"{value:.3g}") for key, value in self.summary()["median"].items()}

    @cached_property
    def scenario(self) -> Scenario:
        """The network and the model with the `estimate`, to simulate, or to compare policies `over` the `samples`."""
        inquiry, labels = self.inquiry, self.network.labels
        keys: dict[str, Any] = {"weights": "relations", "relations": self._weights} if self._weights else {}
        keys["vaccinated"] = [labels[node] for node in inquiry.experiment.start.vaccinated.tolist()]
        return Scenario(network=self.network, model=self.model, outside=inquiry.outside, **keys).replace(
            **self.estimate
        )

    def infectors(self) -> pd.DataFrame:
        """Rows of `case`, `infector` and `probability`, for each listed case with the likeliest first.

        The infector is missing where it is nobody in the network: the case was the first, or was infected from outside.
        Chances below 1 in 10,000 are left out.
        """
        links, n, listed = self.inquiry.links, self.network.n_nodes, self.inquiry.seen.listed
        pairs, places = np.unique(links.target * n + links.source, return_inverse=True)
        chances = np.bincount(places, self._mean("infectors"), len(pairs))
        case, infector = np.append(pairs // n, np.arange(n)), np.append(pairs % n, np.full(n, -1))
        chances = np.append(chances, 1 - np.bincount(pairs // n, chances, n))
        kept = np.flatnonzero(listed[case] & (chances >= _LEAST_LISTED))
        kept = kept[np.lexsort((-chances[kept], case[kept]))]
        columns = {
            "case": label_column(self.network, case[kept]),
            "infector": label_column(self.network, infector[kept]),
        }
        return pd.DataFrame({**columns, "probability": chances[kept].clip(max=1)})

    def risk(self) -> pd.DataFrame:
        """Each `node`'s chance of being infected at `until`, as `risk`; `infectious` then; and `ever` infected."""
        risk, infectious, ever = self._mean("nodes")
        nodes = label_column(self.network, np.arange(self.network.n_nodes))
        return pd.DataFrame({"node": nodes, "risk": risk, "infectious": infectious, "ever": ever})

    @cached_property
    def _likeliest(self) -> tuple[Example, Any]:
        """Of the outbreaks that were kept, the one whose infectors can be the likeliest; and each node's infector."""
        links, chances, listed = self.inquiry.links, self._mean("infectors"), self.inquiry.seen.listed
        elsewhere, best = self._mean("nodes")[2] - np.bincount(links.target, chances, len(listed)), []
        for example in (example for each in self._rounds for example in each.examples):
            order = example.links[np.argsort(chances[example.links], kind="stable")]
            infector, chance = np.full(len(listed), -1), np.zeros(len(listed))
            infector[links.target[order]], chance[links.target[order]] = links.source[order], chances[order]
            chance = np.where(infector < 0, elsewhere, chance)
            infector[elsewhere > chance] = -1
            best.append((np.maximum(chance, elsewhere)[listed].sum(), example, infector))
        return max(best, key=lambda each: each[0])[1:]

    @cached_property
    def time_zero(self) -> float | datetime.datetime:
        """The time or date that is 0 in the `trace`."""
        seen = self.inquiry.seen
        return self._shift if seen.zero is None else date_at(seen.zero, self._shift, self.model.clock)

    @property
    def _shift(self) -> int:
        first = math.floor(self._likeliest[0].entered.min())
        keeps_clock = isinstance(self.network, TemporalNetwork) or 0 <= first <= (self.inquiry.seen.until - first)
        return 0 if keeps_clock else first

    def trace(self) -> Trace:
        """The likeliest chain of infection, as one whole outbreak that agrees with the list. It begins at `time_zero`.

        Many other chains are nearly as likely, so judge any one link by `infectors`.
        """
        (example, infector), until, continuous = self._likeliest, self.inquiry.seen.until, self.model.clock.continuous
        row, state = np.nonzero(example.entered <= until)
        order = np.argsort(example.entered[row, state], kind="stable")
        row, state = row[order], state[order]
        is_case = np.zeros(len(row), bool)
        is_case[np.unique(row, return_index=True)[1]] = True
        node, time = example.nodes[row], np.maximum(example.entered[row, state] - self._shift, 0)
        step, sources = np.ceil(time).astype(np.int64), np.where(is_case, infector[node], -1)
        columns = step, node, state, sources, is_case, time if continuous else step, np.full(len(node), -1)
        return Trace(self.network, self.model, math.ceil(until - self._shift), 1, (self.seed, 0), *columns)

    def plot(self) -> Any:
        """The likeliest chain, as a tree in time."""
        return later_package("plots").transmission_tree(self.trace())

    def animate(
        self,
        path: AnyPath,
        *,
        layout: str | None = None,
        seconds: float = 8,
        pixels: int | None = None,
        overwrite: bool = False,
    ) -> Path:
        """Save the likeliest chain playing on the network, as `Runs.animate` does, and return the file's path."""
        refuse_existing([path], overwrite=overwrite)
        kind, note = Path(path).suffix.lower().removeprefix("."), "The likeliest chain of infection, of many."
        content = later_package("plots").trace_movie(
            self.trace(), kind, note, layout=layout, seconds=seconds, pixels=pixels
        )
        return write_file(path, content, overwrite=overwrite)

    def __repr__(self) -> str:
        inquiry, table = self.inquiry, self.summary()
        cases = counted(int(inquiry.seen.listed.sum()), "case")
        lines = [f"{self.model.title} fitted to {cases} among {counted(self.network.n_nodes, 'node')}"]
        formats = {"r_hat": "{:.3f}".format, "ess": "{:.0f}".format}
        if len(table):
            lines += [
                table.drop(columns="median").to_string(float_format="{:.3g}".format, formatters=formats),
                "low to high is the 90% interval.",
            ]
        if inquiry.relations and "transmission" not in inquiry.priors and self.model.transmission != 1:
            lines.append(
                "A relation's weight counts as so many contacts, each with a transmission of "
                f"{self.model.transmission:.3g}."
            )
        return "\n".join([*lines, *self.notes])
