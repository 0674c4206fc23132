"""What one visitor may ask of the server. The operator sets each limit with a variable such as EPICORE_MAX_NODES."""

import math
import os
from typing import Any, Self

import param

from epicore._base import Record, check, declarations, declare
from epicore.experiment import ENDEMIC_STEPS
from epicore.model import averaged, with_numbers
from epicore.network import Network, TemporalNetwork
from epicore.scenario import Scenario, parse_value

_STEPS_PER_PASS = 20  # With reinfection, this many steps cost about as much as one whole outbreak without.
_LIGHT_EFFORT = 50_000_000
_UNNOTICED_EFFORT = 10_000_000
_GLIMPSE_EFFORT = 600_000
_SLOWER = 10
_LIGHT_EDGES = 100_000
_EFFORT_PER_EVENT = 10  # An import or a test costs about as much as so many contacts.


def _limit(default: int, label: str, doc: str) -> Any:
    return declare(param.Integer, default, label, doc, bounds=(1, None))


class Limits(Record):
    nodes = _limit(200_000, "Nodes", "The most nodes in a network.")
    edges = _limit(2_000_000, "Edges", "The most edges in a network.")
    contacts = _limit(5_000_000, "Timed contacts", "The most contacts in a record with times.")
    runs = _limit(10_000, "Runs", "The most runs of one scenario.")
    steps = _limit(
        5_000, "Steps", "The most steps in a run, or starts of one intervention; a run of open length stops here."
    )
    counts = _limit(
        2_000_000, "Runs × steps", "The most runs × steps × reports per step; a run of open length stops here too."
    )
    points = _limit(400, "Points", "The most points in a sweep or a comparison.")
    upload_mb = _limit(50, "Upload", "The largest file that may be dropped in, in MB.")
    work = _limit(
        20_000_000_000,
        "Work",
        "The most work in one request: (nodes + contacts per step or in the record) × runs × points, and × steps/20 "
        "with reinfection. An imported case or a scheduled test counts as 10 contacts.",
    )
    seconds = _limit(300, "Seconds", "How long one request may take before it is stopped.")
    classes = _limit(100, "Live classes", "The most live classes that the server holds at once.")
    students = _limit(500, "Students", "The most students in a live class.")
    class_hours = _limit(24, "Hours of a class", "How long after its start a live class is deleted.")

    @classmethod
    def from_environment(cls) -> Self:
        values = {}
        for key, declaration in declarations(cls).items():
            if text := os.environ.get(variable := f"EPICORE_MAX_{key.upper()}", "").strip():
                values[key] = check(variable, declaration, parse_value(text))
        return cls(**values)

    def check(self, scenario: Scenario, points: int = 1, network: Network | None = None, repeats: int = 1) -> None:
        """Refuse, before anything is built, `points` runnings of `scenario`. `network` gives the size of a file.

        `repeats` of each count as work, and not as points.
        """
        self._hold("points", points, "points in a study")
        self._hold("runs", scenario.runs, "runs")
        self._hold("steps", scenario.steps or 0, "steps")
        steps, reports = scenario.steps or 0, _reports(scenario)
        self._hold(
            "counts",
            scenario.runs * max(steps, reports > 1) * reports,
            "runs × steps × reports" if reports > 1 else "runs × steps",
        )
        for each in scenario.interventions:
            if gap := each.every or (each.repeat and each.duration):
                self._hold("steps", math.ceil(min((steps or ENDEMIC_STEPS) / gap, 1e18)), "starts of one intervention")
        if scenario.timing == "daily" and isinstance(network, TemporalNetwork) and network.unit:
            days = (network.contacts.end - network.contacts.start).sum() / network.day_length
            self._hold("contacts", network.n_contacts + int(days), "timed contacts")
        nodes, edges = size_of(scenario, network)
        self._hold("nodes", nodes, "nodes")
        self._hold("edges", edges, "edges")
        self._hold(
            "work", points * repeats * effort(scenario, network), "units of work (the network's size × all its runs)"
        )

    def check_network(self, network: Network) -> None:
        self._hold("nodes", network.n_nodes, "nodes")
        self._hold("edges", network.n_edges, "edges")
        self._hold("contacts", contacts_in(network), "timed contacts")

    def most_steps(self, scenario: Scenario) -> int:
        """Where runs stop at the latest, if the scenario sets no `steps`."""
        return max(1, min(self.steps, self.counts // (scenario.runs * _reports(scenario))))

    def _hold(self, name: str, asked: int, what: str) -> None:
        if asked > (most := getattr(self, name)):
            amount = f"{asked:,}" if asked < 10**18 else "far more"
            raise ValueError(
                f"this server allows each visitor {most:,} {what}, and this needs {amount}; "
                f"ask for less, or have its operator raise EPICORE_MAX_{name.upper()}"
            )


# On the user's own machine, as in a notebook, the library's checks of memory are the only limit on size.
OWN_MACHINE = Limits(**dict.fromkeys(("nodes", "edges", "contacts", "runs", "points", "work"), 10**18), seconds=10**6)


def size_of(scenario: Scenario, network: Network | None) -> tuple[int, int]:
    return scenario.size() or ((network.n_nodes, network.n_edges) if network else (0, 0))


def contacts_in(network: Network | None) -> int:
    return network.n_contacts if isinstance(network, TemporalNetwork) else 0


def _reports(scenario: Scenario) -> int:
    return (scenario.clock.continuous and scenario.reports_per_step) or 1


def _pace(scenario: Scenario) -> float:
    """How often a node can go round the model's states in a unit of time, if that is more than once."""
    moves = with_numbers(scenario.written, scenario.parameters, continuous=True)
    means = (move.with_values(averaged).after.expected for move in moves if move.after)
    return max(1.0, 1 / max(sum(means) or 1, 1e-9)) if scenario.clock.continuous else 1.0


def effort(scenario: Scenario, network: Network | None = None) -> int:
    """About how many nodes and contacts the runs visit; a core gets through 10⁸ or more in a second."""
    nodes, edges = size_of(scenario, network)
    steps = scenario.steps or ENDEMIC_STEPS
    passes = steps * _pace(scenario) // _STEPS_PER_PASS if scenario.compartments.endless else 1
    contacts = max(2 * edges, 2 * contacts_in(network), nodes * (scenario.contacts or 0))
    per_step = ((each.rate or 0) + (nodes / each.interval if each.interval else 0) for each in scenario.interventions)
    events = min(_EFFORT_PER_EVENT * steps * (sum(per_step) + nodes * scenario.outside), 1e18)
    return int((nodes + contacts) * max(passes, 1) + events) * scenario.runs


def is_slow(scenario: Scenario) -> bool:
    """Whether it has something that the quickest engines and theories cannot do."""
    features = scenario.contacts, scenario.interventions, scenario.outside, scenario.vaccinated_fraction
    return any(features) or scenario.clock.continuous


def runs_for_a_glimpse(scenario: Scenario, network: Network | None = None) -> int:
    """How many runs give a first curve at once; none if all of them take hardly longer."""
    work = effort(scenario, network)
    few = min(max(_GLIMPSE_EFFORT * scenario.runs // max(work, 1), 2), 8)
    is_long = work * (_SLOWER if is_slow(scenario) else 1) > _UNNOTICED_EFFORT
    return few if is_long and scenario.runs >= 8 * few else 0


def is_heavy(scenario: Scenario, network: Network | None = None) -> bool:
    """Whether the first result may take long enough to hold up other visitors' sliders."""
    factor = _SLOWER if is_slow(scenario) else 1
    return factor * effort(scenario, network) > _LIGHT_EFFORT or factor * size_of(scenario, network)[1] > _LIGHT_EDGES
