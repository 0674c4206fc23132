"""What policies are compared by: any measure of a sweep that has one value for each run."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from epicore._base import Floats, shown
from epicore.scenario import Scenario
from epicore.simulation import Runs
from epicore.studies.sweeps import Counts, Measure, parse_measure

CASES, EVERYONE = "cases", "all"
Readings = dict[tuple[str, Hashable], Floats]  # By outcome and group: the value in each run.


def checked_outcomes(outcomes: Any, scenario: Scenario) -> dict[str, Measure]:
    listed = [outcomes] if isinstance(outcomes, str) else outcomes
    if not isinstance(listed, list | tuple) or not listed:
        raise ValueError(f"outcomes is a list of measures, such as ['cases', 'peak_of(I)']; got {shown(outcomes)}")
    checked = {}
    for text in listed:
        measure = parse_measure("final_size" if text == CASES else text)
        if measure.key in ("curve", "threshold"):
            raise ValueError(f"an outcome is one number for each run, such as 'peak_of(I)'; got {shown(text)}")
        if reason := measure.why_not(scenario):
            raise ValueError(reason)
        checked[text] = measure._replace(all_runs=False)  # Every outcome is over all runs, which its name need not say.
    return checked


class _Counted(Counts):
    """Of runs, or of a group in them."""

    def entries(self, state: str) -> Floats:
        return self._result.entered(state).sum(axis=1)


def read_outcomes(
    runs: Runs, outcomes: dict[str, Measure], by: str | None, bands: Sequence[str] | None, lead: int
) -> Readings:
    """Times are counted from the step `lead`."""
    groups = {} if by is None else runs.split(by, bands=bands)
    if EVERYONE in groups:
        raise ValueError(f"{shown(EVERYONE)} stands for all nodes, and is a value of {by} too; rename that value")
    readings: Readings = {}
    for group, own in {EVERYONE: runs, **groups}.items():
        counts = _Counted(own)
        counts.times = counts.times - lead
        for text, measure in outcomes.items():
            if measure.key != "outbreak_chance":
                readings[text, group] = measure.read(counts)[:, 0]
            elif own is runs:
                readings[text, group] = runs.took_off.astype(np.float64)
    return readings
