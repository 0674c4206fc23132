"""`Current`: the scenario that one visitor has asked for, and its result as that arrives."""

import functools
import uuid
from collections.abc import Hashable
from typing import Any

import param
from param.parameterized import batch_call_watchers

from epicore.io import NodeRows
from epicore.network import Network
from epicore.scenario import SOURCE_KEYS, Scenario
from ._aside import Aside
from ._cache import CACHE
from ._edits import before_loading, edited, opening
from ._limits import Limits, is_heavy, runs_for_a_glimpse
from ._networks import OwnNetworks, source_of
from ._outcome import Outcome, Question, outcomes, run_to_animate
from ._view import View, link_keys
from ._work import Worker, Workers

_LINKED = link_keys("animation", run="the run that is animated")
_LINGER_SECONDS = 0.04


class Current(View):
    """Without a running event loop, as in a script, work is done at once on the calling thread."""

    blank = param.Boolean(doc="Whether its visitor has yet to come. Until then nothing is run.")
    scenario = param.Parameter(doc="What was last asked for. Change it with `edit` or `load`.")
    awaited = param.Parameter(doc="That scenario, while it cannot run. It waits whole, and there is no result.")
    obstacle = param.String(doc="What it waits for, if that is not a file.")
    notice = param.String(doc="A warning about the result.")

    dragging = param.Boolean(doc="Whether the scenario follows a slider that is still held.")
    compiling = param.Boolean(doc="Whether the result waits for the general engine to be compiled.")

    shown = param.Parameter(doc="The scenario behind the result.")
    network = param.Parameter()
    model = param.Parameter()
    runs = param.Parameter(doc="Grows batch by batch. A few runs of their own may come first, as a glimpse.")
    curves = param.Parameter(doc="The curves of `runs`, by whether they are aligned.")
    done = param.Boolean(doc="Whether `runs` is complete.")
    trace = param.Parameter(doc="The animated run.")
    run_index = param.Integer(doc="Which of the runs that is.")
    run = param.Integer(None, bounds=(0, None), doc="The one that the visitor has asked to see, if any.")
    predictions = param.Dict({})
    refusals = param.Dict({}, doc="For each chosen theory that has no prediction, why.")
    threshold = param.Parameter(doc="The critical transmission, why there is none, or None until that is known.")
    doubts = param.Parameter((), doc="Why any theory may be far off on this network.")

    def __init__(
        self, scenario: Scenario | None = None, *, limits: Limits | None = None, aside: Aside | None = None, **view: Any
    ) -> None:
        super().__init__(name=f"store-{uuid.uuid4().hex}", **view)
        self.limits = limits or Limits.from_environment()
        self.scenario = opening(self.limits)
        self.workers, self.networks = Workers(self._refuse, self.limits.seconds), OwnNetworks(self.name, self.limits)
        self._built: tuple[Hashable, Any] = (None, None)  # The network shown and its key, read together by threads.
        self._good: Scenario | None = None
        self.simulating, self._tracing = self.workers.new(), self.workers.new()
        self.aside = self._good_aside = aside or Aside()
        self._usual_run: tuple[int, Any] = (0, None)  # The number and trace that came with the result.
        self.scenario = self.scenario if scenario is None else scenario
        self.keep_in_link(self, _LINKED)
        self._load(self.scenario, self.aside)

    def edit(self, **changes: Any) -> None:
        """Change some keys of the scenario. If that changes others, `remark` says so."""
        try:
            scenario, aside, remarks = edited(
                self.scenario, changes, self.aside, self._own, self.model, bool(self.obstacle)
            )
        except ValueError as refusal:
            self._refuse(refusal)
        else:
            self._load(scenario, aside, "\n".join(remarks))

    def edit_or_refuse(self, **changes: Any) -> None:
        """As `edit`, but a refusal is raised, for a control to show beside itself."""
        self.edit(**changes)
        if refusal := self.error:
            self.error = ""
            raise ValueError(refusal)

    def load(self, scenario: Scenario) -> None:
        """Run `scenario`. If it cannot be run it waits, and `obstacle` says why."""
        self._good = None
        self._load(scenario, before_loading(self.scenario, scenario, self.aside, self._own(self.scenario)))

    def add_table(self, rows: NodeRows, *, switch: bool = True) -> None:
        """Take a table of nodes. Unless the experiment waits for it, `switch` makes it the experiment's."""
        waited = self.networks.table_of(self.scenario) is None
        self.networks.keep_table(rows)
        if waited and self.networks.table_of(self.scenario) is rows:
            self._load(self.scenario, self.aside)
        elif switch:
            self.edit(attributes_file=rows.name, attributes_checksum=rows.checksum, attributes_options=rows.options)

    def remove_table(self) -> None:
        """What needs its attributes stays, and waits for others."""
        self._good = None
        self.edit(attributes_file=None, attributes_options=())

    def _own(self, scenario: Scenario) -> Network | None:
        held = scenario.held
        named = held is not None and scenario.network in SOURCE_KEYS and scenario.names(held)
        return held if named else self.networks.find(scenario)

    def _load(self, scenario: Scenario, aside: Aside, remark: str = "") -> None:
        """A change that cannot run is refused if there is a good scenario to go back to."""
        obstacle = ""
        try:
            if own := self._own(scenario):
                self.limits.check_network(own)
            self.limits.check(scenario, network=own)
        except ValueError as refusal:
            if self._good is not None:
                self._refuse(refusal)
                return
            obstacle, own = str(refusal), None
        if own is not None and own is not self.networks.latest(source_of(scenario)):
            remark = "\n".join(filter(None, [remark, self._keep(own)]))
        if awaited := scenario if obstacle or self.networks.lacking(scenario) else None:
            self._good = None
            self.networks.wait_for(scenario)
        self.aside, run = aside, self.run if scenario == self.scenario else None
        has_new_file = scenario is self.scenario and self.awaited is not None
        # The runs begin first, and the controls follow while they are simulated.
        with self.simulating.lingering(_LINGER_SECONDS), batch_call_watchers(self):
            self._set(
                scenario=scenario, awaited=awaited, obstacle=obstacle, run=run, error="", notice="", remark=remark
            )
            if has_new_file:
                self.param.trigger("scenario", "awaited")
            self._compute()

    def _keep(self, network: Network) -> str:
        gone = ", ".join(self.networks.keep(network))
        return gone and f"to make room, the page has let go of {gone}; drop it in again to use it"

    def resolve(self, scenario: Scenario) -> Network:
        """The scenario's network with its weights. It may have to be built, so call this off the event loop."""

        def build() -> Network:
            self.limits.check(scenario.replace(runs=1), network=self.networks.find(scenario))
            self.limits.check_network(network := scenario.build_network(self.networks.source))
            return network

        key, (shown_key, network) = scenario.network_key(), self._built
        if key == shown_key:
            return network  # Even if the cache has had no room for it.
        return CACHE.recall(self.networks.key("network", key), build)

    def another_run(self) -> None:
        if self.runs is not None:
            self.run = run_to_animate(self.runs, self.run_index, outbreak=self.aligned)

    @param.depends("run", "aligned", watch=True)
    def _animate(self) -> None:
        """The run asked for; or else the result's own, unless the curves are of outbreaks and it is none."""
        if (runs := self.runs) is None:
            return
        index = run_to_animate(runs, outbreak=self.aligned) if self.run is None or self.run >= runs.n_runs else self.run
        self._tracing.cancel()
        if index == self._usual_run[0]:
            self._set(trace=self._usual_run[1], run_index=index)
        elif index != self.run_index:
            work = functools.partial(runs.trace, index)
            self._tracing.start(work, lambda trace: self._set(trace=trace, run_index=index))

    def close(self) -> None:
        """Stop all of this visitor's work, and let go of their networks."""
        self.workers.close()
        self.networks.forget()

    def _set(self, **values: Any) -> None:
        # param takes any two objects that it cannot compare to differ, even if they are one and the same.
        self.param.update({name: value for name, value in values.items() if value is not getattr(self, name)})

    def _refuse(self, reason: object) -> None:
        self.error = str(reason)
        self.param.trigger("scenario")  # Puts the controls back.

    @param.depends("theories", watch=True)
    def _compute(self) -> None:
        self.compiling = False
        if self.blank or self.awaited is not None:
            self.simulating.cancel()
            self.done = False
            return
        self._start(self.simulating, self.scenario, functools.partial(self._show, self.scenario), self._fail)

    def _start(self, worker: Worker, scenario: Scenario, on_result: Any, on_error: Any) -> None:
        scenario, own = scenario.essential(), self.networks.find(scenario)
        heavy = is_heavy(scenario, own)
        theories, most_steps = tuple(self.theories), self.limits.most_steps(scenario)
        # A held slider's curves would flicker between few runs and all.
        is_watched = worker is self.simulating and self.workers.in_background and not self.dragging
        glimpse = runs_for_a_glimpse(scenario, own) if is_watched else 0
        request = Question(scenario, theories, most_steps, heavy, self.resolve, self.networks.key, glimpse)
        key = self.networks.key("outcome", scenario, theories, most_steps)
        worker.start(functools.partial(outcomes, request), on_result, on_error, key=key, heavy=heavy)

    def _show(self, asked: Scenario, outcome: Outcome | None) -> None:
        self.compiling = outcome is None
        if outcome is None:
            return
        values = outcome._asdict() | {"notice": outcome.notice or self.notice}
        plays_on = self._differs_in_theories_alone(outcome)
        self._built = values.pop("network_key"), outcome.network
        del values["is_glimpse"]
        if plays_on:
            values = {name: values[name] for name in ("predictions", "refusals", "threshold", "doubts")}
        else:
            self._tracing.cancel()
            self._usual_run = outcome.run_index, outcome.trace
        if outcome.shown.steps != asked.steps:
            values["notice"] = (
                f"some runs were still going at {asked.clock.at(outcome.shown.steps)}, where this server stops"
            )
        if not outcome.is_glimpse:  # The whole may yet be refused.
            self._good, self._good_aside = asked, self.aside
        self._set(**values)
        self._check_link_against(self.network)
        if outcome.done:
            self._animate()

    def _differs_in_theories_alone(self, outcome: Outcome) -> bool:
        return self.done and (outcome.shown, outcome.network_key) == (self.shown, self._built[0])

    def _fail(self, reason: str) -> None:
        """Go back to the last scenario that ran. If this one came whole, as from a link, it waits instead."""
        self.compiling = False
        # A disease's R0 may be out of reach here, and it can be lowered only while that disease is chosen.
        if self._good is not None and self._good.model != self.scenario.model and self.scenario.wanted_r0:
            self._good = None
        if self._good is None:
            self._set(awaited=self.scenario, obstacle=reason, done=False)
            return
        again = not self.done and self._good is not self.scenario
        self.aside = self._good_aside
        self._set(scenario=self._good, error=reason, remark="")
        if again:
            self._compute()
