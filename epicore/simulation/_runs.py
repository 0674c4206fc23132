"""`Runs`: the result of a simulation."""

from __future__ import annotations

import copy
import math
import operator
import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

import epicore
from epicore._base import (
    AnyPath,
    Bools,
    Estimate,
    Floats,
    Ints,
    counted,
    frozen,
    later_package,
    mean_estimate,
    pd,
    refuse_existing,
    require_memory,
    share_estimate,
    share_interval,
    shown,
    unknown,
    write_file,
)
from epicore.experiment import take_off_level
from epicore.network import TemporalNetwork
from epicore.scenario import Scenario
from epicore.simulation.engines import Block, Engine, PairedEngine, RuledEngine
from epicore.simulation.tracing import (
    Trace,
    Transmissions,
    flows_by_group,
    infected_by_group,
    label_column,
    replayed_traces,
    run_flows_by_group,
    times_infected,
)
from ._accounts import Accounts, Bill
from ._by_group import RunsOfGroup, count_in, estimates_table, groups_for, series_in, sizes_of
from ._curves import Curves, aligned_curves, median_step, plain_curves


class Runs:
    """Independent outbreaks of one experiment. `runs["I"]` is the infectious count, with a column for each of `times`.

    It records the `network`, `model`, `scenario`, `seed` and package `version` that reproduce it. Results for each
    node (`trace`, `risk`, `by_group`, `transmissions`) run the outbreaks again, identically, rather than store them.
    """

    def __init__(
        self, engine: Engine, blocks: Sequence[Block], scenario: Scenario | None = None, first_block: int = 0
    ) -> None:
        experiment = self.experiment = engine.experiment
        self._engine, self._blocks = engine, range(first_block, first_block + len(blocks))
        self.network, self.model, self.seed, self.version = (
            experiment.network,
            experiment.model,
            experiment.seed,
            epicore.__version__,
        )
        self.n_nodes, self.states = experiment.network.n_nodes, tuple(experiment.model.compartments.looks)
        self.n_runs = sum(block.flows.shape[1] for block in blocks)
        self.reports, last = experiment.reports, max(block.flows.shape[2] - 1 for block in blocks)
        self.steps = -(-last // self.reports) if experiment.last_step is None else experiment.last_step
        engine.rest()
        engine.require_memory(self.steps, runs=self.n_runs)
        self._flows = np.zeros((len(engine.moves), self.n_runs, self.steps * self.reports + 1), np.int32)
        for start, block in zip(range(0, self.n_runs, engine.block_size), blocks, strict=True):
            self._flows[:, start : start + engine.block_size, : block.flows.shape[2]] = block.flows
        self._flows.flags.writeable = False
        self.stopped = np.repeat([not block.at_rest for block in blocks], [block.flows.shape[1] for block in blocks])
        self._counts: dict[str, Ints] = {}
        self.accounts = Accounts(experiment, blocks, self.steps, self._count)
        self._kept: dict[tuple[bool, int], Curves] = {}  # Shared with copies that have another take-off level.
        if scenario is not None:
            self.settings = scenario

    def __getitem__(self, state: str) -> Ints:
        if state not in self._counts:
            counts = count_in(self._checked(state), self._engine, self._flows, self.n_nodes, len(self._engine.immune))
            self._counts[state] = frozen(counts)
        return self._counts[state]

    def _count(self, states: Sequence[str]) -> Ints:
        return np.sum([self[state] for state in states], axis=0)

    def _checked(self, state: Any) -> str:
        known = self.model.compartments.askable
        if not isinstance(state, str) or state not in known:
            raise unknown("state", state, known)
        return state

    @cached_property
    def times(self) -> Floats:
        """When the counts are reported: at 0, 1, …, `steps`, and between those if `reports_per_step` was set."""
        return frozen(np.arange(self._flows.shape[2]) / self.reports)

    def time_of(self, reports: Any) -> Any:
        """Whole numbers stay whole."""
        return reports if self.reports == 1 else reports / self.reports

    @property
    def scenario(self) -> Scenario:
        """As plain data: `epicore.run(runs.scenario)` gives these very numbers. A rule, or a pairing, is refused."""
        if self.experiment.is_ruled:
            raise ValueError(
                "these runs had a rule, which no scenario, file or link can hold; keep your own script, and save "
                "runs.to_dataframe() and runs.methods()"
            )
        if self.is_paired:
            raise ValueError(
                "these runs are one side of a comparison, and a scenario alone would draw others; export the "
                "comparison, or save runs.to_dataframe()"
            )
        return self.settings

    @scenario.setter
    def scenario(self, scenario: Scenario) -> None:
        self.settings = scenario

    @property
    def is_paired(self) -> bool:
        return isinstance(self._engine, PairedEngine)

    @property
    def recorded(self) -> dict[str, Floats]:
        """What a rule recorded, by name: a row for each run and a column for each step, with NaN where it did not."""
        return self._engine.recorded if isinstance(self._engine, RuledEngine) else {}

    @cached_property
    def settings(self) -> Scenario:
        """The scenario, but for any rule."""
        experiment, label = self.experiment, self.network.labels.__getitem__
        count, first, vaccinated, others = experiment.start

        def placed(count: int, nodes: Ints | None) -> Any:
            return count if nodes is None else list(map(label, nodes.tolist()))

        return Scenario(
            network=self.network,
            model=self.model,
            initial=placed(count, first),
            start={each.state: placed(each.count, each.nodes) for each in others} if others or not count else None,
            vaccinated=placed(0, vaccinated),
            interventions=experiment.interventions,
            runs=self._engine.runs,
            steps=experiment.steps,
            reports_per_step=self.reports if self.reports > 1 else None,
            seed=self.seed,
        )

    @property
    def nbytes(self) -> int:
        """The memory that this holds once every state's counts have been asked for, the network aside."""
        return self._flows.nbytes + self._flows[0].nbytes * len(self.states) + self._engine.table_bytes()

    @cached_property
    def new_cases(self) -> Ints:
        """Infections in each run since the report before; the first column holds the first cases."""
        return self._added([move.is_case for move in self._engine.moves])

    def entered(self, state: str) -> Ints:
        """Like `new_cases`, the nodes that entered a state: admissions to hospital, say.

        At step 0 they are those who begin in it, unless it is the model's first state.

        Args:
            state: Its key, such as "H".
        """
        entries = self._added([move.target == self._checked(state) for move in self._engine.moves])
        if state == self.model.compartments.susceptible:
            return entries
        # Engines differ in the moves by which they put nodes in place: a chain takes its first cases through E.
        entries = entries.copy()
        entries[:, 0] = self[state][:, 0]
        return frozen(entries)

    def series(self, measure: str) -> Ints:
        """The true values of anything that `checked_measure` allows."""
        return series_in(self, measure)

    def counted(self) -> Floats:
        """Like `runs["I"]`, the counts that an observer would expect, before noise.

        They follow the scenario's `counted`, `reporting`, `delay` and `period`. Step 0 of the counts is at its `lead`.
        Each adds up the `period` that ends at its time, so with weekly counts of a daily model take every seventh.
        """
        observation = self.settings.observation
        return observation.expected(self.series(observation.measure), self.reports)

    def _added(self, chosen: list[bool]) -> Ints:
        if sum(chosen) == 1:
            return self._flows[chosen.index(True)]
        return frozen(self._flows.sum(axis=0, dtype=np.int32, where=np.array(chosen)[:, None, None]))

    @cached_property
    def cases(self) -> Ints:
        """Infections in each run, first cases and reinfections included."""
        return frozen(self.new_cases.sum(axis=1, dtype=np.int64))

    @cached_property
    def unfinished(self) -> Bools:
        """For each run, whether it was cut short while more cases, or a higher peak, could still come.

        The last step can do that, and so can the end of a record of timed contacts that is not repeated.
        Where immunity ends no run need ever finish, and results are for the steps asked for; none is counted here.
        """
        own = self.model.compartments
        if own.reinfects or not self.stopped.any():
            return self._outlived_contacts
        experiment = self.experiment
        latent, infectious, susceptible = map(self._any_left, (own.latent, own.infectious, self._at_risk))
        arriving = any(
            each.effect.imports and self.steps < each.over_by < math.inf for each in experiment.interventions
        )
        spreading = infectious & (self.steps < experiment.last_contact) | arriving
        return frozen(self._outlived_contacts | self.stopped & (latent | spreading & susceptible))

    @property
    def _at_risk(self) -> set[str]:
        return {move.source for move in self._engine.moves if move.is_case}

    @cached_property
    def _outlived_contacts(self) -> Bools:
        """Those with cases and people at risk as a record ends. Repeats that end do so as they were asked to."""
        network, end = self.network, self.experiment.last_contact
        if not isinstance(network, TemporalNetwork) or network.plan.repeats or end > self.steps:
            return frozen(np.zeros(self.n_runs, bool))
        # A count that is taken after the end would miss a case that has recovered since.
        report = math.floor(end * self.reports + 1e-9)
        return frozen(self._any_left(self.model.compartments.infected, report) & self._any_left(self._at_risk))

    def _any_left(self, states: Iterable[str], report: int = -1) -> Bools:
        return sum((self[state][:, report] for state in states), np.zeros(self.n_runs)) > 0

    @property
    def unfinished_note(self) -> str:
        if not (count := int(self.unfinished.sum())):
            return ""
        if outlived := int(self._outlived_contacts.sum()):
            return (
                f"{outlived:,} of {counted(self.n_runs, 'run')} still had cases when the record of contacts ended, so "
                "sizes, peaks and risks are only those within it; repeat the record to let them finish"
            )
        return (
            f"{count:,} of {counted(self.n_runs, 'run')} had not ended at {self.model.clock.at(self.steps)}, so "
            "sizes, peaks and risks are only those so far; allow more steps, or leave them unset"
        )

    def _warn_if_unfinished(self) -> None:
        if self.unfinished_note:
            warnings.warn(self.unfinished_note, stacklevel=3)

    @cached_property
    def take_off_level(self) -> int:
        """The `cases` from which a run counts as an outbreak.

        Beyond its first cases a run must infect n^(2/3) of the n not immune, which is the size that chains reach at
        the threshold itself, and at least as many as it began with; but half of all the others is always enough.
        """
        start, own = self.experiment.start, self.model.compartments
        at_risk = {move.source for move in own.infections}
        immune = sum(each.count for each in start.others if each.state not in (*own.infected, *at_risk))
        protected = round(len(start.vaccinated) * (1 if self.model.efficacy is None else self.model.efficacy))
        return take_off_level(self.n_nodes - immune - protected, start.cases(own))

    def with_take_off_level(self, cases: int) -> Runs:
        """The same runs, with another `take_off_level`.

        Args:
            cases: A run with at least so many counts as an outbreak.
        """
        if isinstance(cases, bool) or not isinstance(cases, int | np.integer) or cases < 1:
            raise ValueError(f"the take-off level is a whole number of cases, at least 1; got {shown(cases)}")
        other = copy.copy(self)
        other.take_off_level = int(cases)
        return other

    @property
    def took_off(self) -> Bools:
        """For each run, whether it reached the `take_off_level`."""
        return self.cases >= self.take_off_level

    @property
    def take_off_step(self) -> float | None:
        """The median step at which outbreaks pass the take-off level; None if there are none."""
        passed_at = self._passed_at()[self.took_off]
        return self.time_of(median_step(passed_at)) if len(passed_at) else None

    @cached_property
    def intervention_steps(self) -> np.ndarray:
        """For each run and intervention, when it first came into force and then left it; −1 if that never came."""
        spans = self.accounts.first_spells()
        return frozen(spans if self.model.clock.continuous else spans.astype(np.int32))

    def costs(self) -> pd.DataFrame:
        """For each intervention, the share of runs in which it started, and its mean cost with a 95% interval.

        The cost is in person-time weighed by intensity, in tests or in doses, up to the time `attrs["horizon"]`.
        docs/policies.md says how it is counted. `compare_policies` gives several policies one horizon.

        Each intervention is costed on its own. A round of tests costs `share` × the people aimed at. A factor of 1 or
        more costs nothing, and nor do doses given before the start. Without `steps`, the horizon is the end of the
        longest run, or of any intervention with a known end that is then in force.
        """
        started = (self.intervention_steps[:, :, 0] >= 0) | (self.run_costs > 0)
        rows = [
            (each.legend, share, each.cost_unit(self.model.clock), *mean_estimate(costs))
            for each, share, costs in zip(
                self.experiment.interventions, started.mean(axis=0), self.run_costs.T, strict=True
            )
        ]
        table = pd.DataFrame(rows, columns=["intervention", "started", "unit", *Estimate._fields])
        table.attrs = {"horizon": self.bill.horizon}
        return table.assign(low=table["low"].clip(lower=0))

    @cached_property
    def bill(self) -> Bill:
        return self.accounts.bill(self._count)

    @cached_property
    def run_costs(self) -> Floats:
        return self.bill.until(self.bill.horizon)

    def curves(self, *, aligned: bool = False) -> Curves:
        """Each state's mean and 5–95% band.

        Args:
            aligned: Whether to keep the outbreaks alone, each moved to take off at the same step.
        """
        return self.curves_of({state: self[state] for state in self.states}, aligned)

    def kept_curves(self, aligned: bool) -> Curves:
        """As `curves`, worked out once, for callers that only read them."""
        if (key := (aligned, self.take_off_level)) not in self._kept:
            self._kept[key] = self.curves(aligned=aligned)
        return self._kept[key]

    def curves_of(self, counts: Mapping[str, Ints], aligned: bool) -> Curves:
        if aligned:
            cut_short = self.steps == self.experiment.most_steps or self.experiment.last_step is not None
            own = self.model.compartments
            waiting = (*own.infected, *(move.source for move in own.transitions if move.after))
            settled = not own.reinfects and not self._any_left(waiting).any()
            curves = aligned_curves(counts, self.took_off, self._passed_at(), at_rest=settled or not cut_short)
        else:
            curves = plain_curves(counts)
        times = {key: getattr(curves, key) for key in ("steps", "take_off_step", "shifts")}
        return curves._replace(**{key: self.time_of(value) for key, value in times.items() if value is not None})

    def summary(self) -> pd.DataFrame:
        """The chance of an outbreak, and its size in nodes over the runs that took off, with 95% intervals.

        `take_off_level` says which runs did. The peak is each run's own, and the final size counts `cases`. It warns if
        some runs are `unfinished`.
        """
        self._warn_if_unfinished()
        estimates = self.estimates()
        table = pd.DataFrame(list(estimates.values()), index=pd.Index(list(estimates), name="measure"))
        table.attrs = {"take_off_level": self.take_off_level, "unfinished": int(self.unfinished.sum())}
        return table

    def to_dataframe(self) -> pd.DataFrame:
        """A row for each run and step, with a column for each state, and `new_cases`."""
        run, step = np.indices(self.new_cases.shape, np.int32).reshape(2, -1)
        counts = {state: self[state].ravel() for state in self.states}
        return pd.DataFrame(
            {"run": run, self.model.clock.column: self.time_of(step), **counts, "new_cases": self.new_cases.ravel()}
        )

    def plot(self, *predictions: Any, **options: Any) -> Any:
        """The curves of these runs.

        Args:
            predictions: Results of `predict`, to draw dashed over them, or other runs to compare.
            options: Those of `plots.curves`.
        """
        return later_package("plots").curves(self, *predictions, **options)

    def methods(self, *, theories: Iterable[str] = (), curves: Iterable[str] = ()) -> str:
        """A paragraph for a paper that says how these runs were made, followed by its references.

        Args:
            theories: Those that the paper sets beside the runs, named as in `predict`, so that they are cited too.
            curves: Those that it shows, "plain" or "aligned", so that they are described.
        """
        return later_package("exports").run_methods(self, theories, curves)

    def animate(
        self,
        path: AnyPath,
        *,
        run: int | None = None,
        layout: str | None = None,
        seconds: float = 8,
        pixels: int | None = None,
        overwrite: bool = False,
    ) -> Path:
        """Save one run, playing on the network beside its curve, and return the file's path.

        `path` ends in .gif, or in .mp4 or .webm if the program ffmpeg is installed. `run` is the run's number; unset,
        it is the outbreak of median size. `layout` places the nodes, as on the page: "force", "ring" or "degree", say.
        The run plays for `seconds`. `pixels` is the width: unset, 800 for a GIF and 1600 for a video. A file that
        exists is replaced only if `overwrite` is set.
        """
        refuse_existing([path], overwrite=overwrite)
        kind = Path(path).suffix.lower().removeprefix(".")
        content = later_package("plots").movie(self, kind, run=run, layout=layout, seconds=seconds, pixels=pixels)
        return write_file(path, content, overwrite=overwrite)

    def traces(self, count: int | None = None) -> Iterator[Trace]:
        """The first `count` runs in full, one after another, which is much quicker than asking for each."""
        if count is not None and (isinstance(count, bool) or not isinstance(count, int | np.integer) or count < 1):
            raise ValueError(f"the number of runs to trace is a whole number, at least 1; got {shown(count)}")
        return self.replayed(range(self.n_runs)[:count])

    def transmissions(self, *, runs: int | None = 100) -> Transmissions:
        """Who infected whom in the first `runs` runs: reproduction numbers, secondary cases, generation intervals."""
        return Transmissions(self.traces(runs))

    @property
    def infectious(self) -> Ints:
        return self.model.compartments.infectious_in(self)

    def _passed_at(self) -> Ints:
        return (self.new_cases.cumsum(axis=1, dtype=np.int64) < self.take_off_level).sum(axis=1)

    def estimates(self) -> dict[str, Estimate]:
        took_off = self.took_off
        infectious = self.infectious[took_off]
        estimates = {
            "outbreak_chance": share_estimate(len(infectious), self.n_runs),
            "peak": mean_estimate(infectious.max(axis=1)),
            "peak_step": mean_estimate(self.time_of(infectious.argmax(axis=1))),
            "final_size": mean_estimate(self.cases[took_off]),
        }
        most = {"peak": self.n_nodes, "peak_step": self.steps, "final_size": self.n_nodes}
        if self.model.compartments.reinfects:
            estimates["steady_infectious"] = mean_estimate(infectious[:, self.steps * self.reports // 2 :].mean(axis=1))
        if self.model.compartments.repeats:
            del most["final_size"]
        return {
            name: estimate._replace(low=max(estimate.low, 0.0), high=min(estimate.high, most.get(name, math.inf)))
            for name, estimate in estimates.items()
        }

    def risk(self) -> pd.DataFrame:
        """For each node, the share of all runs in which it is infected, with a 95% interval."""
        self._warn_if_unfinished()
        hits = times_infected(self._engine, self._blocks, self.steps)
        low, high = share_interval(hits, self.n_runs)
        nodes = label_column(self.network, np.arange(self.n_nodes))
        return pd.DataFrame({"node": nodes, "risk": hits / self.n_runs, "low": low, "high": high})

    def attack_rates(self, attribute: str, *, bands: Sequence[str] | None = None) -> pd.DataFrame:
        """For each value of a node attribute, the share of its nodes that are ever infected, with a 95% interval.

        Each group has two rows: its mean `over` the runs that took off, and over all runs. First cases count; the
        vaccinated and the immune count only if they are infected. `bands` are as in `split`.
        """
        self._warn_if_unfinished()
        groups, values = groups_for(self.network, attribute, bands)
        require_memory(
            16 * len(values) * self.n_runs, f"{len(values):,} groups", "choose an attribute with fewer values"
        )
        sizes = np.bincount(groups)
        shares = infected_by_group(self._engine, self._blocks, self.steps, groups)[: self.n_runs] / sizes
        by_group = {value: {"": own} for value, own in zip(values, shares.T, strict=True)}
        table = estimates_table(by_group, sizes.tolist(), self.took_off).drop(columns="outcome")
        return table.assign(high=table["high"].clip(0, 1))

    def split(self, attribute: str, *, bands: Sequence[str] | None = None) -> dict[Hashable, RunsOfGroup]:
        """Every run's counts, for each value of a node attribute.

        Args:
            attribute: Its name.
            bands: For a numeric one, such as ["0-17", "18-64", "65+"]. Any other nodes are the group None.
        """
        groups, values = groups_for(self.network, attribute, bands)
        require_memory(len(values) * self._flows.nbytes, f"{len(values):,} groups", "give bands, or ask for fewer runs")
        changes, first_run = self._flows.sum(axis=(0, 2), dtype=np.int64), self._blocks.start * self._engine.block_size
        flows = run_flows_by_group(self._engine, first_run, changes, self.steps, groups)
        sizes, immune = sizes_of(groups, self._engine)
        return {
            value: RunsOfGroup(self._engine, own, self.times, size, doses)
            for value, own, size, doses in zip(values, flows, sizes, immune, strict=True)
        }

    def outcomes(self, attribute: str | None = None, *, bands: Sequence[str] | None = None) -> pd.DataFrame:
        """Totals of a run with 95% intervals: for each value of a node `attribute` or of its `bands`, or else for all.

        They are the cases, and the entries to each state: "new_H" for admissions, say, and "new_D" for deaths. Each has
        two rows: its mean `over` the runs that took off, and over all runs.
        """
        self._warn_if_unfinished()
        everyone = RunsOfGroup(self._engine, self._flows, self.times, self.n_nodes, len(self._engine.immune))
        parts: dict[Hashable, RunsOfGroup] = (
            {"all": everyone} if attribute is None and bands is None else self.split(str(attribute), bands=bands)
        )
        sizes = [part.n_nodes for part in parts.values()]
        return estimates_table({group: part.totals() for group, part in parts.items()}, sizes, self.took_off)

    def by_group(self, attribute: str, *, bands: Sequence[str] | None = None) -> dict[Hashable, dict[str, Floats]]:
        """Mean counts by state, for each value of the node attribute named `attribute`, or each of its `bands`."""
        groups, values = groups_for(self.network, attribute, bands)
        n_bytes = 32 * len(values) * len(self._flows) * len(self.times)
        require_memory(n_bytes, f"curves for {len(values):,} groups", "choose an attribute with fewer values")
        totals = flows_by_group(self._engine, self._blocks, self.steps, groups)
        sizes, immune = sizes_of(groups, self._engine)
        return {
            value: {
                state: count_in(state, self._engine, flows, size * self.n_runs, doses * self.n_runs) / self.n_runs
                for state in self.states
            }
            for value, flows, size, doses in zip(values, totals, sizes, immune, strict=True)
        }

    def trace(self, run: int) -> Trace:
        """Run number `run` in full."""
        try:
            index = range(self.n_runs)[operator.index(run)]
        except (IndexError, TypeError):
            raise ValueError(f"a run's number is from 0 to {self.n_runs - 1:,}; got {shown(run)}") from None
        return next(self.replayed(range(index, index + 1)))

    def replayed(self, runs: range) -> Iterator[Trace]:
        changes = self._flows[:, runs.start : runs.stop].sum(axis=(0, 2), dtype=np.int64)
        require_memory(200 * int(changes.max()), "the trace of one of these runs", "simulate fewer steps")
        first_run = self._blocks.start * self._engine.block_size + runs.start
        return replayed_traces(self._engine, first_run, changes, self.steps)

    def _repr_html_(self) -> str:
        return later_package("plots").runs_html(self)

    def __repr__(self) -> str:
        size = f"{self.model.clock.lasting(self.steps)}, {self.n_nodes:,} nodes"
        return f"<Runs: {self.n_runs:,} runs of {self.model.title}, {size}, seed {self.seed}>"
