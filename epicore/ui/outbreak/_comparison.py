"""The pinned result A against the present one, B: the settings that differ, and the cases averted."""

import functools
import html
import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import panel as pn
from panel.viewable import Viewer

from epicore._base import counted, declarations, screen_name
from epicore.clock import seconds_in
from epicore.model import Intervention, Transition
from epicore.scenario import Scenario
from epicore.simulation import Runs
from epicore.ui.parts import SCROLLING, Button, Markup, Text, buttons, cell, is_share, row, stack, table
from epicore.ui.state import Store
from ._figures import gap_between, percent
from ._policies import policies_of, without_policies

_MOST_LISTED = 4
_OF_CHANCE = ("seed", "runs")
_FIRST_CASES = ("initial", "initial_fraction", "initial_nodes")
_ABSENT = "–"


def _worded(key: str, value: Any) -> str:
    if isinstance(value, Transition):
        data = value.to_dict()
        how = {key: data[key] for key in ("by", "at_least") if key in data} or data["after"]
        shares = "" if isinstance(value.target, str) else f"{_worded('', data['target'])}; "
        return f"{value.title} ({shares}{_worded('', how)})"
    if isinstance(value, Mapping):
        return ", ".join(f"{name} {_worded('', item)}".removeprefix("kind ") for name, item in value.items()) or "none"
    if isinstance(value, tuple):
        if len(value) > _MOST_LISTED:
            return f"{len(value):,} of them"
        parts = (item if isinstance(item, tuple) else (item,) for item in value)
        return ", ".join(" ".join(_worded(key, one) for one in some) for some in parts) or "none"
    if value is None or isinstance(value, bool):
        return {None: "all" if key == "contacts" else "not set", True: "on", False: "off"}[value]
    if (declared := declarations(Scenario).get(key)) and is_share(declared):
        return f"{100 * value:g}%"
    return f"{value:,g}" if isinstance(value, float) else str(value)


def _interventions(scenario: Scenario, other: Scenario) -> dict[str, str]:
    """What those that the other lacks did, by their names."""
    from epicore.exports import described

    said: dict[str, str] = {}
    for each in scenario.interventions:
        if each not in other.interventions:
            said[each.legend] = f"{said.get(each.legend, '')} {described(each, scenario.clock, capital=True)}.".strip()
    return said


def _first_cases(scenario: Scenario) -> str:
    if nodes := scenario.initial_nodes:
        many = len(nodes) > _MOST_LISTED
        return f"{len(nodes):,} chosen nodes" if many else f"node{'s' if nodes[1:] else ''} {_worded('', nodes)}"
    share = scenario.initial_fraction
    return f"{_worded('initial_fraction', share) if share else f'{scenario.initial:,}'} at random"


def changed_settings(a: Scenario, b: Scenario) -> list[tuple[str, str, str]]:
    """The name and both values of each setting that differs and has an effect in either."""
    changes, unused = [], (a.unused(), b.unused())
    for key, declaration in declarations(Scenario).items():
        values = getattr(a, key), getattr(b, key)
        if key in ("state_names", "noticed") and a.model != b.model:
            continue
        if values[0] != values[1] and not (key in unused[0] and key in unused[1]):
            names = declaration.metadata["names"]
            if key == "interventions":
                in_a, in_b = _interventions(a, b), _interventions(b, a)
                changes += [(name, in_a.get(name, _ABSENT), in_b.get(name, _ABSENT)) for name in in_a | in_b]
                continue
            if key in _FIRST_CASES:
                changes.append(("First cases", _first_cases(a), _first_cases(b)))
                continue
            if key == "transitions" and not any(key in idle for idle in unused):
                own, other = values
                values = (
                    tuple(move for move in own if move not in other),
                    tuple(move for move in other if move not in own),
                )
            words = [
                _ABSENT if key in idle else names[value] if names and value else _worded(key, value)
                for value, idle in zip(values, unused, strict=True)
            ]
            # A checksum or a fingerprint means nothing to a reader, but must be owned up to if nothing else differs.
            if key not in ("checksum", "fingerprint"):
                changes.append((b.clock.worded(screen_name(declaration)), words[0], words[1]))
            elif (a.network, a.file) == (b.network, b.file):
                changes.append((screen_name(declaration), words[0][:8], words[1][:8]))
    return list(dict.fromkeys(changes))


def unit_ratio(a: Runs, b: Runs) -> float:
    """A's unit of time, in B's. Without units they are taken to be alike."""
    units = a.model.clock.unit, b.model.clock.unit
    return seconds_in(units[0]) / seconds_in(units[1]) if units[0] and units[1] else 1.0


def costs_in_words(a: Runs, b: Runs) -> str:
    """The mean cost per run of each side, in each unit. Runs that are over are billed for as long as the others."""
    timed = ((a, unit_ratio(a, b)), (b, 1.0))
    longest = max(runs.bill.horizon * ratio for runs, ratio in timed)
    horizons = [runs.bill.horizon * ratio if runs.stopped.any() else longest for runs, ratio in timed]
    costs = []
    for (runs, ratio), horizon in zip(timed, horizons, strict=True):
        totals = defaultdict[str, float](float)
        for each, cost in zip(runs.experiment.interventions, runs.bill.until(horizon / ratio).T, strict=True):
            totals[each.cost_unit(runs.model.clock)] += cost.mean()
        costs.append(" and ".join(f"{cost:,.{int(cost < 10)}f} {unit}" for unit, cost in totals.items()) or "nothing")
    spans = [b.model.clock.lasting(round(horizon, 1)) for horizon in horizons]
    if spans[0] == spans[1]:
        return f"Per run, A costs {costs[0]}; B costs {costs[1]}, both over {spans[0]}."
    return f"Per run, A costs {costs[0]} over {spans[0]}; B costs {costs[1]} over {spans[1]}."


def never_started(runs: Runs) -> list[Intervention]:
    interventions = runs.experiment.interventions
    return [one for place, one in enumerate(interventions) if (runs.intervention_steps[:, place, 0] < 0).all()]


def differ_by_chance_alone(a: Scenario, a_runs: Runs, b: Scenario, b_runs: Runs) -> bool:
    """Whether nothing differs but the seed, the number of runs, or interventions that never started."""

    def effective(scenario: Scenario, runs: Runs) -> Scenario:
        idle = never_started(runs)
        started = [intervention for intervention in scenario.interventions if intervention not in idle]
        return scenario.replace(interventions=started, **dict.fromkeys(_OF_CHANCE, 1)).essential()

    return effective(a, a_runs) == effective(b, b_runs)


def cases_averted(a: Runs, b: Runs, paired: bool = False) -> str:
    """In words, over all runs: an outbreak that never takes off is averted too."""
    # Where cases go on, they grow with the length of a run, so both are counted over the steps that both have.
    timed = ((a, unit_ratio(a, b)), (b, 1.0))
    going_on = [runs.steps * ratio for runs, ratio in timed if runs.experiment.endless or runs.unfinished.any()]
    steps = min(going_on, default=math.inf)
    span = f" in the first {b.model.clock.lasting(steps)}" if going_on and a.steps * timed[0][1] != b.steps else ""
    before, after = (runs.new_cases[:, runs.times * ratio <= steps + 1e-9].sum(axis=1) for runs, ratio in timed)
    lead, unit = "", "run"
    if a.n_nodes != b.n_nodes:
        before, after, unit = 100 * before / a.n_nodes, 100 * after / b.n_nodes, "100 nodes"
        shares = f"{percent(before.mean() / 100)} in A and {percent(after.mean() / 100)} in B"
        lead = f"The networks differ in size, so shares are compared: {shares}. "
    if paired and np.array_equal(before, after):
        return f"B averts exactly 0 cases{span}: every pair of runs has as many in A as in B."
    averted = gap_between(before, after, paired)
    sign = 1 if averted.value >= 0 else -1
    digits = 1 if abs(averted.value) < 10 else 0
    amount = f"{sign * averted.value:,.{digits}f}"
    if not math.isfinite(averted.high):
        change = "fewer" if sign > 0 else "more"
        return f"{lead}B has {amount} {change} cases per {unit}{span}; more runs would show if that is chance."
    low, high = sorted([sign * averted.low, sign * averted.high])
    interval = f"(95% interval {low:,.{digits}f} to {high:,.{digits}f})".replace("-", "−")
    if low <= 0:
        change = f"{amount} {'fewer' if sign > 0 else 'more'} cases per {unit}{span}"
        return f"{lead}No clear difference: B has {change} {interval}, which could be chance."
    return f"{lead}B {'averts' if sign > 0 else 'adds'} {amount} cases per {unit}{span} {interval}."


def _billed_as_under_costs(a: Scenario, b: Scenario) -> bool:
    """Whether the pane "Costs", if it is offered, has the same horizon: a set one, or that of the very same runs."""
    policies = policies_of(b)
    return not policies or b.steps is not None or (len(policies) == 1 and a == without_policies(b).essential())


class AgainstPinned(Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store = store
        self.words, self.changes = Markup(), Markup(stylesheets=[SCROLLING], styles={"flex": "2 1 340px"})
        back = Button("Back to A", lambda: store.load(store.pinned.scenario) if store.pinned else None)
        self.fates = Text()
        self._watch = {side: Button(f"Watch {side}", functools.partial(store.watch_pair, side)) for side in "AB"}
        self._while_watched = (
            Button("Another outbreak", lambda: store.watch_pair(store.watched, another=True)),
            Button("Stop watching", lambda: store.param.update(watched="")),
        )
        self._buttons = buttons(*self._watch.values(), *self._while_watched, back, Button("Unpin", store.unpin))
        store.param.watch(self._show, ["runs", "done", "pinned"])
        store.param.watch(self._show_watching, ["runs", "pinned", "unpaired", "watched", "twins"])
        self._show()
        self._show_watching()

    def __panel__(self) -> pn.Row:
        said = stack(self.words, self.fates, self._buttons, gap=8, styles={"flex": "2 1 340px"})
        return row(said, self.changes, gap=20)

    def _show_watching(self, *_: Any) -> None:
        store, twins = self._store, self._store.twins
        added = 0 if twins is None else int(twins.added.sum())
        for side, button in self._watch.items():
            button.param.update(disabled=not store.can_watch, main=store.is_paired and store.watched == side)
        for button in self._while_watched:
            button.visible = twins is not None
        self.fates.object = (
            ""
            if twins is None
            else (
                f"In the animated outbreak, B spares {counted(int(twins.spared.sum()), 'node')} that A infects, and "
                f"infects {counted(added, 'node') if added else 'none'} that A spares."
            )
        )

    def _show(self, *_: Any) -> None:
        store, pinned = self._store, self._store.pinned
        self.changes.object = ""
        if pinned is None or store.runs is None:
            self.words.object = "<p>A is not ready yet.</p>"
        elif not (changes := changed_settings(pinned.scenario, store.shown)):
            self.words.object = "<p><b>Pinned as A.</b> Change anything to see B beside it.</p>"
        else:
            self.words.object = self._verdict()
            headings = [cell(text, tag="th") for text in ("What differs", "A, pinned", "B, now")]
            self.changes.object = table("From A to B", headings, ([*map(cell, change)] for change in changes))

    def _verdict(self) -> str:
        store, pinned = self._store, self._store.pinned
        if not store.is_paired and differ_by_chance_alone(pinned.scenario, pinned.runs, store.shown, store.runs):
            verdict = "Nothing that acts on the spread has changed, so any difference is chance."
        else:
            verdict = cases_averted(pinned.runs, store.runs, store.is_paired)
        words = f"<p><b>{html.escape(verdict)}</b></p>"
        if store.done and (pinned.scenario.interventions or store.shown.interventions):
            costs = costs_in_words(pinned.runs, store.runs)
            if not _billed_as_under_costs(pinned.scenario, store.shown):
                costs += " “Costs” bills until its own longest run, which may differ; set Steps to bill alike."
            words += f"<p>{html.escape(costs)}</p>"
        return words
