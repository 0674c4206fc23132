"""The four tiles above the outbreak, and what they leave unsaid."""

import html
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import param
from panel.viewable import Viewer

from epicore._base import Floats, mean_estimate
from epicore.model import Intervention
from epicore.simulation import Runs
from epicore.theory import THEORIES
from epicore.ui.parts import Component, sentence
from epicore.ui.state import Store, differ_in_interventions_alone, threshold_theory
from ._comparison import differ_by_chance_alone, never_started, unit_ratio
from ._figures import Figure, figures, gap_between, over_all_runs, pairing_note, percent

_TILES = {
    "peak": (
        "Peak infectious",
        "The most nodes infectious at once in a run; it is ◆ on the plot. Runs peak at different times, so their mean "
        "curve stays below it.",
    ),
    "half": ("Steps to half infected", "The first step at which half of the nodes have been infected."),
    "size": ("Final size", "The nodes that were infected."),
    "steady": ("Steady state", "The nodes infectious over the second half of a run."),
}
_SO_FAR = {"peak": "Peak so far", "size": "Size so far"}


def _tile(key: str, title: str, help: str, value: str, *lines: str, remark: str = "", before: str = "") -> str:
    help, value, remark = map(html.escape, (help, value, remark))
    below = "".join(f'<dd class="line">{html.escape(line)}</dd>' for line in lines if line)
    return (
        f'<div class="tile" data-tile="{key}" title="{help}"><dt>{title}</dt><dd>{before}'
        f'<b data-figure="{key}">{value}</b> <span class="remark">{remark}</span></dd>{below}</div>'
    )


def _mean(values: Floats, figure: Figure) -> str:
    if not len(values):
        return "–"
    mean = values.mean()
    return percent(mean) if figure.nodes == 1 else f"{mean:,.0f}" if mean >= 10 else f"{mean:.2g}"


def _rounded(time: float, continuous: bool) -> float:
    return round(time, 1 if continuous and time < 10 else 0)


class _Likeness(NamedTuple):
    """Of A and B."""

    same_law: bool
    paired: bool


def _before(value: str, a: Floats, b: Floats, likeness: _Likeness) -> str:
    """A's value, to stand before B's. `a` and `b` have one for each run, or NaN."""
    sign = "→"
    if likeness.paired and np.array_equal(a, b, equal_nan=True):
        sign = '<abbr title="The same in every pair of runs">=</abbr>'
    elif not (np.isnan(a).all() or np.isnan(b).all()) and np.nanmean(a) != np.nanmean(b):
        gap = gap_between(a, b, likeness.paired)
        if likeness.same_law or not (gap.low > 0 or gap.high < 0):
            sign = '<abbr title="The difference could be chance">≈</abbr>'
    return f'<span class="before"><i>A</i> {html.escape(value)} {sign} <i>B</i></span> '


def _chance_tile(runs: Runs, earlier: Runs | None, likeness: _Likeness) -> str:
    chance = runs.estimates()["outbreak_chance"]
    help = f"The share of runs that took off, by reaching {runs.take_off_level:,} cases, with its 95% interval."
    lines = [
        f"Likely {percent(chance.low)} to {percent(chance.high)}",
        f"An outbreak is {runs.take_off_level:,}+ cases",
    ]
    before = ""
    if earlier:
        in_a, in_b = earlier.took_off.astype(float), runs.took_off.astype(float)
        before = _before(percent(in_a.mean()), in_a, in_b, likeness)
    return _tile("chance", "Chance of an outbreak", help, percent(chance.value), *lines, before=before)


def _figure_tile(key: str, runs: Runs, now: Figure, earlier: Figure | None, likeness: _Likeness, of_all: bool) -> str:
    """The large number is over the runs that took off, or else `of_all`. The other stands below."""
    clock = runs.model.clock
    title, help = map(clock.worded, _TILES[key])
    title = _SO_FAR.get(key, title) if runs.unfinished.any() else title
    if earlier is not None and earlier.nodes != now.nodes:  # Counts on networks of two sizes say nothing side by side.
        now, earlier = now.in_shares(), earlier.in_shares()
    lead, other, a_other = now.over(of_all), now.over(not of_all), earlier and earlier.over(not of_all)
    names = ("Over all runs", "In an outbreak") if of_all else ("In an outbreak", "Over all runs")

    def share(values: Floats) -> str:
        return percent(values.mean() / now.nodes) if now.nodes and now.nodes > 1 and len(values) else ""

    if key == "half":
        lines = [
            f"Mean of the {percent(len(lead) / runs.n_runs)} of runs that got there" if len(lead) else "No run did"
        ]
    elif not len(now.over(True)):
        lines = ["None above the noise of the steady state"]
    else:
        when = (
            f", at {clock.at(_rounded(runs.estimates()['peak_step'].value, clock.continuous))}"
            if key == "peak" and not of_all
            else ""
        )
        before = "" if a_other is None else f"{_mean(a_other, now)} → "
        beside = f"{before}{_mean(other, now)}" + (
            f" ({share(other)})" if share(other) and (of_all or not before) else ""
        )
        lines = [
            f"{names[0]}: {share(lead)}{when or ' of nodes'}" if share(lead) else names[0],
            f"{names[1]}: {beside}" if len(other) else "No run took off",
        ]
    margin = np.array([(estimate := mean_estimate(lead)).high - estimate.value]) if len(lead) > 1 else None
    margin = None if margin is None or (now.nodes != 1 and margin[0] < 0.5 and lead.mean() >= 10) else margin
    remark = "" if margin is None else f"± {_mean(margin, now)}"
    before = ""
    if earlier is not None:
        before = _before(_mean(earlier.over(of_all), now), earlier.by_run(of_all), now.by_run(of_all), likeness)
    help += " Each is a mean over runs, the large one with its 95% interval."
    return _tile(key, title, help, _mean(lead, now), *lines, remark=remark, before=before)


def _names(some: Sequence[Intervention], among: Sequence[Intervention]) -> list[str]:
    """Of whole policies; or of their parts, where other parts are not meant."""
    others = {each.legend for each in among if each not in some}
    parts = (f" ({each.definition.label.lower()})" if each.legend in others else "" for each in some)
    return list(dict.fromkeys(f"“{each.legend}”{part}" for each, part in zip(some, parts, strict=True)))


class Tiles(Component):
    """HTML that changes with every edit. A pane would have the server and the browser go over the whole page."""

    object = param.String()

    scripts = ("../parts/_morph.js", "_tiles.js")
    sheets = ("text", "headline")


class Headline(Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store = store
        self.tiles = Tiles()
        store.param.watch(
            self._show, ["runs", "done", "threshold", "doubts", "pinned", "unpaired", "predictions", "lesson"]
        )
        self._show()

    def __panel__(self) -> Tiles:
        return self.tiles

    def _show(self, *_: Any) -> None:
        store, runs, pinned = self._store, self._store.runs, self._store.pinned
        if runs is None:
            titles = {"chance": "Chance of an outbreak", "peak": _TILES["peak"][0], "size": _TILES["size"][0]}
            tiles, warnings = [_tile(key, title, "", "…", "Simulating") for key, title in titles.items()], []
        else:
            same_law = pinned is not None and differ_by_chance_alone(pinned.scenario, pinned.runs, store.shown, runs)
            likeness = _Likeness(same_law, store.is_paired)
            earlier = figures(pinned.runs) if pinned else {}
            if pinned and "half" in earlier:
                earlier["half"] = earlier["half"]._replace(
                    values=earlier["half"].values * unit_ratio(pinned.runs, runs)
                )
            tiles = [_chance_tile(runs, pinned and pinned.runs, likeness)]
            of_all = over_all_runs(store)
            for key, now in figures(runs).items():
                tiles.append(_figure_tile(key, runs, now, earlier.get(key), likeness, of_all))
            warnings = [runs.unfinished_note]
            if idle := never_started(runs) if store.done else []:
                names = " and ".join(_names(idle, runs.experiment.interventions))
                warnings.append(f"{names} never started in any run, and so had no effect")
        said = html.escape(" ".join(sentence(text) for text in warnings if text))
        below = f'<p class="warning" role="status">{said}</p>' if said else ""
        if note := pairing_note(store):
            if store.lesson and store.is_paired and not differ_in_interventions_alone(pinned.scenario, store.shown):
                note += " The lesson's table has runs of its own."
            below = f'<p class="pairing">{html.escape(note)}</p>{below}'
        self.tiles.object = f"<dl>{''.join(tiles)}{self._threshold()}</dl>{below}"

    def _threshold(self) -> str:
        store, title = self._store, "Threshold λ<sub>c</sub>"
        if store.threshold is None:
            return _tile("threshold", title, "", "…", "Working it out")
        if isinstance(store.threshold, str):
            return _tile("threshold", title, sentence(store.threshold), "None", sentence(store.threshold))
        theory = THEORIES[threshold_theory(tuple(store.predictions | store.refusals), store.network, store.model)].name
        help = "The transmission above which an outbreak can grow, by the most detailed theory that you chose. "
        help += "It leaves out any interventions, and takes any seasons at a factor of 1."
        ratio = store.model.transmission / store.threshold if store.threshold else math.inf
        line = f"λ is {ratio:,.{0 if ratio >= 10 else 1}f} times this" if ratio >= 1.05 else "λ is close to this"
        line = "λ is below this" if ratio < 0.95 else line
        line = line if store.shown.wanted_r0 is None else line.replace("λ", f"λ = {store.model.transmission:.3g}")
        left_out = [
            name for name, held in (("policy", store.shown.interventions), ("seasons", store.shown.forcing)) if held
        ]
        remark = "may be far off here" if store.doubts else f"with no {' or '.join(left_out)}" if left_out else ""
        value = np.format_float_positional(store.threshold, 3, fractional=False, trim="-")
        return _tile("threshold", title, help, value, line, theory, remark=remark)
