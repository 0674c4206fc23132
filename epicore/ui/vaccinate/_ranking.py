"""The strategies, ranked over a range of doses."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import panel as pn
import param
from panel.viewable import Viewer

from epicore._base import declare
from epicore.scenario import Scenario
from epicore.studies import CUT_LINKS, FRACTIONS, NAMES, Comparison, Contest, spread_doses, standings
from epicore.ui.parts import (
    EVERYTHING,
    SCROLLING,
    Button,
    Downloads,
    FileMaker,
    Form,
    Markup,
    Text,
    buttons,
    card,
    cell,
    columns,
    plot_pane,
    sentence,
    stack,
    table,
)
from epicore.ui.state import Store, link_keys
from ._parts import unvaccinated

_MOST = declare(
    param.Number,
    FRACTIONS[-1],
    "Largest share",
    "Each strategy is simulated with the sidebar's settings at seven numbers of doses, up to a share of all nodes.",
    noun="a share of the nodes",
    bounds=(0.001, 1),
    softbounds=(0.05, 0.95),
    step=0.05,
)
_LINKED = link_keys("vaccinate", "most")
_LIGHT_WORK = 10**7  # Edges × runs: a comparison this small starts by itself when the tab is first opened.
_FILES = {
    "ranking.csv": "Ranking",
    "strategies.csv": "Each number of doses",
    "threshold_doses.csv": "Doses needed",
    "strategies.svg": "Plot (SVG)",
    "strategies.png": "Plot (PNG)",
    EVERYTHING: "Everything, with a script (zip)",
}
_KEY = (
    "Cases averted are means over all runs and doses, with 95% intervals. “Level with” gives the ranks that cannot be "
    "told apart from this one; more runs, or more first cases, sharpen the comparison. "
    "“Doses to threshold” is how many it takes, by theory, to stop outbreaks from growing with no intervention."
)


class Standing(NamedTuple):
    comparison: Comparison
    table: str
    plot: Any

    @property
    def share_done(self) -> float:
        return self.comparison.n_done / self.comparison.contest.n_tasks


class Ranking(Viewer):
    most = param.Number(_MOST.default, bounds=_MOST.bounds)

    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store, self._worker = store, store.workers.new(heavy=True)
        self._asked: tuple[Scenario, float] | None = None
        self.standing: Standing | None = None
        store.keep_in_link(self, _LINKED)
        self.form = Form.of(self, {"most": _MOST}, columns=True)
        self.start = Button("Compare strategies", self.compare, main=True)
        self.stop = Button("Cancel", self._worker.cancel, visible=False)
        self.status, self.problem, self.verdict = Text(kind="muted"), Text(kind="error"), Text(kind="info")
        self.table, self._plot = Markup(stylesheets=[SCROLLING]), plot_pane(store)
        self.files = Downloads(store, self._prepare_files, groups={"Save": _FILES})
        side_by_side = columns(stack(self.table, Text(_KEY, kind="muted")), stack(self._plot))
        self._results = stack(side_by_side, self.files, visible=False)
        for source, names in ((store, ["shown", "tab"]), (self, ["most"]), (self._worker, ["busy"])):
            source.param.watch(self._refresh, names)
        self._refresh()

    def __panel__(self) -> pn.Column:
        controls = Text(_MOST.doc, kind="muted"), self.form, buttons(self.start, self.stop), self.status, self.problem
        return card(*controls, self.verdict, self._results, title="Which strategy averts most?")

    def compare(self) -> None:
        store, network, most = self._store, self._store.network, self.most
        if network is None:
            return
        scenario = unvaccinated(store, store.shown)
        self._asked, self.standing = (scenario, most), None
        self.problem.object, self.verdict.object, self._results.visible = "", "", False
        try:
            store.limits.check(scenario, points=len(NAMES) * len(FRACTIONS), network=network)
        except ValueError as refusal:
            self._refuse(str(refusal))
            return

        doses = spread_doses(most, network.n_nodes, store.runs.experiment.start.count)
        most_steps = store.limits.most_steps(scenario)

        def work() -> Iterator[Standing]:
            return _standings(Contest(scenario, network, doses=doses, most_steps=most_steps))

        self._worker.start(
            work, self._show, self._refuse, key=store.networks.key("strategies", scenario, most, most_steps)
        )

    def _prepare_files(self) -> FileMaker:
        standing = self.standing

        def files() -> Any:
            from epicore.exports import files_of

            return files_of(standing.comparison, None) if standing else {}

        return files

    def _refresh(self, *_: Any) -> None:
        store, standing, busy = self._store, self.standing, self._worker.busy
        if store.shown is None or store.tab != "vaccinate":
            return
        asked = unvaccinated(store, store.shown), self.most
        new_network = self._asked is None or self._asked[0].network_key() != store.shown.network_key()
        if new_network and store.network.n_edges * store.shown.runs <= _LIGHT_WORK:
            self.compare()
            return
        if busy and asked != self._asked:
            self._worker.cancel()
            return
        # A ranking for other settings is kept out of sight, in case they return.
        standing = standing if asked == self._asked else None
        done = standing.share_done if standing else 0.0
        self.stop.visible, self.files.visible = busy, done == 1
        self.files.waiting = "" if done == 1 else "There is no finished comparison of these settings."
        self._results.visible = bool(standing and standing.table)
        self.verdict.object = standing.comparison.verdict if standing and standing.plot is not None else ""
        if busy:
            self.status.object = (
                f"{'Finding the thresholds' if standing and standing.plot else 'Simulating'}… {done:.0%}"
            )
        elif self._asked is None:
            self.status.object = "This is a long comparison, so it waits to be started."
        elif self._asked != asked:
            self.status.object = "The settings have changed. Compare again to rank the strategies for them."
        else:
            self.status.object = "" if done == 1 or self.problem.object else f"Cancelled at {done:.0%}."

    def _show(self, standing: Standing) -> None:
        self.standing, self.table.object = standing, standing.table
        if standing.plot is not self._plot.object:
            self._plot.object = standing.plot
        self._refresh()

    def _refuse(self, reason: str) -> None:
        self.problem.object = sentence(reason)
        self._refresh()


def _standings(contest: Contest) -> Iterator[Standing]:
    """The table grows strategy by strategy. A plot costs the event loop far more, so it is drawn once."""
    plot, rows, shown = None, "", (0, 0)
    for comparison in standings(contest, workers=1):
        if shown != (shown := (len(comparison.finished), len(comparison.needed))):
            rows = _table(comparison)
        if plot is None and len(comparison.finished) == len(contest.strategies):
            plot = comparison.plot()
        yield Standing(comparison, rows, plot)


def _spans(ranks: set[int]) -> str:
    """Such as "1, 3–6"."""
    firsts, lasts = (sorted(rank for rank in ranks if rank + side not in ranks) for side in (-1, 1))
    return ", ".join(
        f"{first}–{last}" if last > first else f"{first}" for first, last in zip(firsts, lasts, strict=True)
    )


def _table(comparison: Comparison) -> str:
    ranking, network = comparison.ranking, comparison.network
    rank_of, digits = dict(zip(ranking["strategy"], ranking["rank"], strict=True)), int(comparison.baseline < 100)

    def needed(strategy: str) -> str:
        if (doses := comparison.needed.get(strategy)) is None:
            return cell("–" if strategy in comparison.needed else "…", number=True)
        share = doses / network.n_nodes
        links = f"{round(share * network.n_edges):,} links"
        return cell(links if strategy == CUT_LINKS else f"{doses:,}", f"{share:.1%}", number=True)

    rows = []
    for row in ranking.itertuples():
        level = _spans({rank_of[key] for key in comparison.ties[row.strategy]})
        interval = f"{row.low:,.{digits}f} to {row.high:,.{digits}f}"
        name = cell(NAMES[row.strategy], level and f"level with {level}")
        rows.append(
            [
                cell("–" if row.strategy == CUT_LINKS else row.rank),
                name,
                cell(f"{row.averted:,.{digits}f}", interval, number=True),
                needed(row.strategy),
            ]
        )
    headings = [cell(text, tag="th") for text in ("Rank", "Strategy")]
    headings += [cell(text, number=True, tag="th") for text in ("Cases averted", "Doses to threshold")]
    return table("Ranking of strategies", headings, rows)
