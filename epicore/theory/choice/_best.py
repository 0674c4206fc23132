"""Which theory a name stands for; "best" is the most accurate that applies and is affordable."""

from typing import Any

from epicore._base import unknown
from epicore.experiment import Experiment
from epicore.theory.edges import lacks_threshold
from epicore.theory.stages import Stages, Timeline
from ._doubts import short_loops, triangles_left_out
from ._theories import THEORIES, theories_for

BEST = "best"
THEORY_KEYS = (*THEORIES, BEST)

_MOST_WORK = 2e10  # Numbers updated: about half a minute.
_MOST_FOR_NEIGHBOURHOODS = 200_000  # Edges.
_USUAL_ILLNESS = 10  # Ticks. With a longer one, neighbourhoods are affordable on fewer edges.


def best_theory(experiment: Experiment, *, for_threshold: bool = False) -> str:
    """The choice depends on the experiment alone, never on the machine."""
    keys, network = theories_for(experiment), experiment.network
    if not {"message_passing", "pairwise"}.intersection(keys):
        return "degree_based"  # It allows for the infector, and so is usually closer than "individual".
    timeline = Timeline(experiment, stretch=THEORIES["message_passing"].stretch)
    if (
        network.n_edges
        and not THEORIES["neighbourhood"].why_not(experiment)
        and network.n_edges <= _MOST_FOR_NEIGHBOURHOODS
        and (
            for_threshold
            or min(timeline.ticks_per_case, 300) * network.n_edges <= _MOST_FOR_NEIGHBOURHOODS * _USUAL_ILLNESS
        )
        and short_loops(network, most_triangles=0.02, most_stretch=1.5)
        and triangles_left_out(experiment) < 0.9
    ):
        return "neighbourhood"
    if for_threshold:
        return "degree_based" if keys[-1] == "pairwise" and lacks_threshold(experiment) else keys[-1]
    stages, length = (
        len(Stages(timeline.courses, timeline.ticks, timeline.groups).state),
        (experiment.last_step or 200) * timeline.ticks,
    )
    work = length * network.n_edges * (2 * stages if keys[-1] == "message_passing" else 3 * stages**2)
    return keys[-1] if work <= _MOST_WORK else "degree_based"


def checked_theory(key: Any, experiment: Experiment, *, for_threshold: bool = False) -> str:
    """The key of a theory that applies."""
    if not isinstance(key, str) or key not in THEORY_KEYS:
        raise unknown("theory", key, THEORY_KEYS)
    key = best_theory(experiment, for_threshold=for_threshold) if key == BEST else key
    if refusal := THEORIES[key].why_not(experiment):
        raise refusal
    return key
