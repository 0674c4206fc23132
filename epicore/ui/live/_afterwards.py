"""`Afterwards`: a finished game among simulated outbreaks, its tree, and its files."""

import functools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import panel as pn
from panel.viewable import Viewer

from epicore._base import counted, csv_bytes
from epicore.classroom import WITH, WITHOUT, ClassGame, Debrief, among_simulations, game_tables, named_trace
from epicore.simulation import Trace, cases_of
from epicore.ui.parts import SCROLLING, Downloads, Markup, Text, card, cell, plot_pane, sentence, stack, table
from epicore.ui.state import Store

_FIRST_RUNS, _RUNS = 64, 1000
_FILES = {"trace.csv": "Trace", "line_list.csv": "Line list", "choices.csv": "Choices"}


class Afterwards(Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store, self._simulating, self._drawing = store, store.workers.new(heavy=True), store.workers.new()
        self._game: ClassGame | None = None
        self._tables: dict[str, Any] = {}
        self.debrief: Debrief | None = None
        self.students = Markup(stylesheets=[SCROLLING], styles={"--most": "340px"})
        self.verdict, self.numbers = Text(), Markup(stylesheets=[SCROLLING])
        self.files = Downloads(store, self._files)
        self._whole = stack(visible=False)

    def __panel__(self) -> pn.Column:
        return self._whole

    def clear(self) -> None:
        for worker in (self._simulating, self._drawing):
            worker.cancel()
        self._game, self.debrief, self._whole.visible = None, None, False

    def show(self, game: ClassGame, nicknames: Mapping[int, str]) -> None:
        from epicore.plots import named_tree

        store, trace = self._store, named_trace(game, nicknames)
        if not self._whole.objects:
            self._curves, self._tree = plot_pane(store), plot_pane(store)
            among = card(self.verdict, self._curves, self.numbers, title="Among simulated outbreaks")
            self._whole.objects = [among, card(self._tree, self.files, title="The chain of infection")]
        self._whole.visible, self._tables = True, game_tables(game, nicknames)
        self.students.object = _students_table(game, trace, nicknames)
        self._drawing.start(
            lambda: named_tree(trace, nicknames.values()), lambda plot: self._tree.param.update(object=plot)
        )
        if self._game is None or self._game.setup.stored != game.setup.stored:
            self._game, self.debrief, self.files.groups = game, None, {"Save": _FILES}
            runs, theories = min(_RUNS, store.limits.runs), list(store.theories)
            self.verdict.object, self.numbers.object = (
                f"Simulating {runs:,} outbreaks with the choices, and as many without…",
                "",
            )
            self._curves.visible = False
            self._simulating.start(lambda: _simulated(game, runs, theories), self._show_debrief, self._refuse)

    def _show_debrief(self, result: tuple[Debrief, Any, bool]) -> None:
        debrief, plot, is_whole = result
        self._curves.param.update(object=plot, visible=True)
        if is_whole:
            self.debrief, self.verdict.object, self.numbers.object = debrief, _verdict(debrief), _numbers_table(debrief)
            self.files.groups = {"Save": _FILES | {"curves.csv": "Curves"}}

    def _refuse(self, reason: str) -> None:
        self.verdict.object = sentence(reason)

    def _files(self) -> Any:
        tables = self._tables | ({"curves.csv": self.debrief.table} if self.debrief else {})
        return lambda: {name: functools.partial(lambda make: csv_bytes(make()), make) for name, make in tables.items()}


def _simulated(game: ClassGame, runs: int, theories: list[str]) -> Iterator[tuple[Debrief, Any, bool]]:
    """A first look, which keeps no class waiting, and then the whole; with its plot, and whether it is the whole."""
    from epicore.plots import one_among_many

    for count in sorted({min(_FIRST_RUNS, runs), runs}):
        debrief = among_simulations(game, count, theories)
        yield (
            debrief,
            one_among_many("This class", debrief.infectious, debrief.runs, debrief.predictions),
            count == runs,
        )


def _verdict(debrief: Debrief) -> str:
    plain, theory = debrief.runs[WITHOUT], debrief.predictions.get(WITHOUT)
    larger, by = np.mean(plain.cases > debrief.cases), plain.model.clock.at(plain.steps)
    sentences = [
        f"This class had {counted(debrief.cases, 'case')}.",
        f"Without choices, when everybody goes out, {larger:.0%} of outbreaks have more by {by}.",
        "With choices, each simulated student copies a real one who knew the same.",
        "The game's interventions apply in both." if plain.experiment.interventions else "",
        f"Theory: {theory.name}." if theory else "",
        debrief.no_theory and sentence(f"a theory's curve is left out: {debrief.no_theory}"),
    ]
    return " ".join(filter(None, sentences))


def _numbers_table(debrief: Debrief) -> str:
    def spread(values: Any) -> str:
        low, high = np.quantile(values, [0.05, 0.95], method="inverted_cdf")
        return cell(f"{values.mean():,.1f}", f"9 in 10: {low:,} to {high:,}", number=True)

    runs = [debrief.runs[key] for key in (WITH, WITHOUT)]
    rows = [
        [
            cell(f"Cases by {runs[0].model.clock.at(runs[0].steps)}"),
            cell(f"{debrief.cases:,}", number=True),
            *(spread(each.cases) for each in runs),
        ],
        [
            cell("Most infectious at once"),
            cell(f"{debrief.infectious.max():,}", number=True),
            *(spread(each.infectious.max(axis=1)) for each in runs),
        ],
    ]
    names = "This class", WITH.capitalize(), WITHOUT.capitalize()
    return table(
        "The class and the simulations",
        [cell("Outcome", tag="th"), *(cell(name, number=True, tag="th") for name in names)],
        rows,
    )


def _students_table(game: ClassGame, trace: Trace, nicknames: Mapping[int, str]) -> str:
    """Those who infected most come first."""
    cases, labels, rows = cases_of(trace), trace.network.labels, []
    for place, nickname in nicknames.items():
        own, source = np.flatnonzero(cases.node == game.setup.seats[place]), "never infected"
        if len(own):
            parent, report = cases.parent[own[0]], int(cases.report[own[0]])
            source = str(labels[cases.node[parent]]) if parent >= 0 else "outside" if report else "a first case"
            source += f", {trace.model.clock.at(report)}" if report else ""
        rows.append((nickname, source, int(cases.secondary[own].sum()), int(game.played.cost[place])))
    headings = [
        cell(name, number=at > 1, tag="th")
        for at, name in enumerate(("Student", "Caught from", "Passed it to", "Points spent"))
    ]
    ordered = sorted(rows, key=lambda row: (-row[2], row[3]))
    return table("Students", headings, ([cell(text, number=at > 1) for at, text in enumerate(row)] for row in ordered))
