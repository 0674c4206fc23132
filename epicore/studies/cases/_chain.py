"""`CaseChain`: one chain, which takes turns between the nodes' courses and the settings."""

import contextlib
import math
from typing import NamedTuple

import numpy as np

from epicore._base import Advice, Floats, Ints, Using, generator, interruptibly, stop_if_cancelled
from epicore.simulation import PinnedTuple
from ._inquiry import CaseInquiry
from ._likelihood import add_infectors, gather, log_contacts, log_courses
from ._outbreak import NEVER, OUTSIDE
from ._proposals import first_courses, sweep

_STARTS = 20
_TAKEN = 0.44  # The share of a setting's proposals that its step is tuned to have taken.
_MOST_SCORE = 7.0
_MOST_OFFERS, _LINKS_PER_OFFER = 4, 40_000
_TALLIES, _EXAMPLES = 500, 8  # In a round.


class Example(NamedTuple):
    """One whole outbreak."""

    nodes: Ints
    entered: Floats  # (node, state)
    links: Ints  # Those along which one of them may have been infected.


class Round(NamedTuple):
    """`series` has a row for each sweep: the settings, and then the cases, their mean time, and the earliest's node."""

    series: Floats
    count: int  # type: ignore[assignment]
    infectors: Floats  # Summed over so many outbreaks: for each link, its share in its target's infection;
    nodes: Floats  # and for each node, whether it is infected at the end, infectious then, and ever was infected.
    examples: list[Example]


class CaseChain:
    def __init__(self, inquiry: CaseInquiry, number: int) -> None:
        self._inquiry, self._random = inquiry, generator(inquiry.experiment.seed, "sampling", 3, number)
        self._strides, self._tuned = dict.fromkeys(inquiry.priors, 0.5), 0
        self._changes_contacts = {name: inquiry.law.changes_contacts(name) for name in inquiry.names}
        # A rate is quick to weigh. Where a sweep is not, more offers make the most of each.
        n_more_offers = min(_MOST_OFFERS - 1, len(inquiry.links.source) // _LINKS_PER_OFFER)
        self._offered_again = [key for key in inquiry.priors if key not in inquiry.names] * n_more_offers
        for attempt in range(_STARTS):
            self._scores = dict(zip(inquiry.priors, self._random.uniform(-1, 1, len(inquiry.priors)), strict=True))
            self._settings = {key: inquiry.priors[key].exact(score) for key, score in self._scores.items()}
            try:
                self._pinned = PinnedTuple(inquiry.new_outbreak(number, self._settings))
                if (node := first_courses(self._pinned)) >= 0:
                    raise ValueError(
                        f"no course of this model fits the times of {inquiry.case_name(node)}: its states "
                        "cannot follow "
                        "one another, or not in that order or after so long; check that row, and the model's durations"
                    )
                break
            except ValueError:
                if attempt == _STARTS - 1 or not inquiry.names:
                    raise
        self._w = self._pinned.record
        gather(self._pinned)

    def orphans(self) -> Ints:
        """The cases that nothing explains, in order of time."""
        w = self._w
        if w.rates[OUTSIDE] and not w.has_given:
            return np.zeros(0, np.int64)
        times = w.infected_at[:-1]
        found = (times < NEVER) & w.exposed & (w.n_sources == 0) & ((times <= w.first_seen) | (w.rates[OUTSIDE] == 0))
        return np.flatnonzero(found)[np.argsort(times[found], kind="stable")][int(not w.has_given) :]

    def contradicted(self) -> Ints:
        """The nodes that are infectious at a negative test which cannot be wrong."""
        w, seen = self._w, self._inquiry.seen
        rows = np.ix_(seen.tested, w.law.infectious)
        caught = ((w.entered[rows] <= seen.tested_at[:, None]) & (seen.tested_at[:, None] < w.left[rows])).any(axis=1)
        return seen.tested[caught & (self._inquiry.sensitivity == 1)]

    def refusal(self) -> Advice | None:
        name = self._inquiry.case_name
        if len(nodes := self.contradicted()):
            cause = (
                f"{name(nodes[0])} must have been infectious at a negative test; check its times, or allow for "
                "false negatives "
            )
            return Advice(cause, Using(sensitivity=0.9))
        if not len(nodes := self.orphans()):
            return None
        others = f", or {len(nodes) - 1:,} more" if len(nodes) > 1 else ""
        cause = (
            f"no chain of infection could be found that reaches {name(nodes[0])}{others}: none of its contacts is "
            "infectious in time. "
        )
        cure = "A case or a contact may be missing"
        if self._inquiry.one_source:
            return Advice(cause, cure, ", or there were several first cases")
        return Advice(cause, cure, "; or allow for infection from elsewhere, by estimating outside")

    def take_over(self, other: "CaseChain") -> None:
        """Go on from where another chain is."""
        for name in ("infected_at", "first_state", "following", "entered", "left", "spreads_from", "spreads_until"):
            getattr(self._w, name)[:] = getattr(other._w, name)
        self._scores, self._settings, self._strides = {**other._scores}, {**other._settings}, {**other._strides}
        self._w.rates[:] = other._w.rates
        self._inquiry.law.fill(self._w.law, self._inquiry.named(self._settings))
        gather(self._pinned)

    def warm_up(self, sweeps: int) -> None:
        for _ in range(sweeps):
            self._tuned += 1
            for key, taken in self._advance().items():
                self._strides[key] *= math.exp((taken - _TAKEN) * max(0.05, self._tuned**-0.4))

    def run(self, sweeps: int) -> Round:
        w, own = self._w, self._inquiry.experiment.model.compartments
        series, infectors = np.empty((sweeps, len(self._settings) + 3)), np.zeros(len(w.links.source))
        nodes, examples, count = np.zeros((3, len(w.listed))), list[Example](), 0
        states = [list(map(own.code, each)) for each in (own.infected, own.infectious)]
        for number in range(sweeps):
            self._advance()
            times = w.infected_at[:-1]
            cases = times[times < NEVER]
            series[number] = *self._settings.values(), len(cases), cases.mean(), times.argmin()
            if number % max(3, sweeps // _TALLIES) == 0:
                count += 1
                add_infectors(self._pinned, infectors)
                now = (w.entered[:-1] <= w.until) & (w.until < w.left[:-1])
                nodes += [now[:, states[0]].any(axis=1), now[:, states[1]].any(axis=1), times < NEVER]
            if number % max(1, sweeps // _EXAMPLES) == 0:
                add_infectors(self._pinned, shares := np.zeros(len(infectors)))
                infected = np.flatnonzero(times < NEVER)
                examples.append(Example(infected, w.entered[infected], np.flatnonzero(shares)))
        return Round(series, count, infectors, nodes, examples)

    def _advance(self) -> dict[str, bool]:
        """One sweep, and a proposal for each setting. Returns which of those were taken."""
        stop_if_cancelled()
        if interruptibly(len(self._w.links.source), sweep, self._pinned):
            gather(self._pinned)
        if not self._settings:
            return {}
        self._contacts = log_contacts(self._pinned)
        self._courses = log_courses(self._pinned) if self._inquiry.names else 0.0
        taken = {key: self._offer(key) for key in self._settings}
        for key in self._offered_again:
            self._offer(key)
        log_contacts(self._pinned)  # The pressures may be those of a rate that was not taken.
        return taken

    def _offer(self, key: str) -> bool:
        before, score = self._settings[key], self._scores[key] + self._strides[key] * self._random.standard_normal()
        gain, threshold = (self._scores[key] ** 2 - score**2) / 2, math.log1p(-self._random.random())
        if abs(score) > _MOST_SCORE:
            return False
        with contextlib.suppress(ValueError):  # The model makes no sense with this value.
            self._set(key, self._inquiry.priors[key].exact(score))
            contacts = log_contacts(self._pinned) if self._changes_contacts.get(key, True) else self._contacts
            courses = log_courses(self._pinned) if key in self._changes_contacts else self._courses
            if threshold < gain + contacts - self._contacts + courses - self._courses:
                self._scores[key], self._contacts, self._courses = score, contacts, courses
                return True
        self._set(key, before)
        return False

    def _set(self, key: str, value: float) -> None:
        self._settings[key] = value
        if key not in self._changes_contacts:
            self._w.rates[:] = self._inquiry.rates(self._settings)
            return
        self._inquiry.law.fill(self._w.law, self._inquiry.named(self._settings), key)
        if self._changes_contacts[key]:
            gather(self._pinned)
