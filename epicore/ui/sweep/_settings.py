"""What the Sweep tab sweeps: its settings, their controls, and the grid that they stand for."""

from typing import Any, NamedTuple

import numpy as np
import param

from epicore._base import check, declarations, declare, shown
from epicore.experiment import OBSERVATION_KEYS
from epicore.model import MEAN, SHIPPED, ByGroup, Curve, Model, is_open
from epicore.networks import GENERATORS
from epicore.scenario import Scenario
from epicore.studies import (
    DRAWS,
    axis_name,
    declaration_of,
    is_whole,
    parse_measure,
    scenario_at,
    setting_label,
    usual_measures,
    value_of,
)
from epicore.ui.parts import Form, slider_stops, stack, stylesheet
from epicore.ui.state import DRAWN_WEIGHTS, Store, link_keys

_NOT_OFFERED = (
    "runs",
    "steps",
    "seed",
    "network_seed",
    "shuffle_seed",
    "weights_seed",
    "vaccination_seed",
    "reports_per_step",
)
_RANGE = ("from", "to", "points", "log")
_USUAL_POINTS = {"x": 16, "y": 8}
LARGEST = 1e15


class Range(NamedTuple):
    start: float
    end: float
    points: int
    log: bool


def _choices(key: str) -> tuple[str, ...]:
    """The values over which a setting that is no number is swept; none for a number."""
    if key == "network":
        return tuple(name for name, generator in GENERATORS.items() if generator.random and not generator.timed)
    return DRAWN_WEIGHTS if key == "weights" else tuple(getattr(declaration_of(key), "objects", ()))


def sweepable(scenario: Scenario) -> dict[str, str]:
    """The keys that would change this scenario, each with its name."""
    unused = {*scenario.unused(), *_NOT_OFFERED, *OBSERVATION_KEYS}
    numbers = [key for key, declared in declarations(Scenario).items() if isinstance(declared, param.Number)]
    unused |= {key for key in ("efficacy", "initial_fraction") if getattr(scenario, key) is None}
    unused.add("r0" if scenario.wanted_r0 is None else "transmission")
    names_in_model = Model.places_in({**scenario.parameters, **scenario.settings(), "kind": scenario.model})
    unused |= {name for name, value in scenario.parameters.items() if isinstance(value, ByGroup)}
    keys = ["transmission", "r0", *names_in_model, *numbers, "strategy"]
    keys += ["weights"] if scenario.weights in DRAWN_WEIGHTS else []
    keys += ["network"] if scenario.network in _choices("network") else []
    keys += [f"relations.{row[0]}" for row in scenario.relations if "relations" not in unused]
    for number, move in enumerate(scenario.written):
        for key, value in (move.after or move).given().items():
            if key in ("mean", "sd", "rate", "at_least") and not is_open(value):
                keys.append(f"transitions.{number}.{key}")
    for number, intervention in enumerate(scenario.interventions):
        triggered = intervention.start_prevalence is not None or intervention.start_cases
        for key, value in {**intervention.given(), **({} if triggered else {"start": 0})}.items():
            swept = f"interventions.{number}.{key}"
            if not isinstance(value, Curve) and isinstance(declaration_of(swept), param.Number):
                keys.append(swept)
    return {key: setting_label(scenario, key) for key in keys if key not in unused}


def _controls(side: str) -> dict[str, Any]:
    return {
        side: declare(param.String, "", "Sweep" if side == "x" else "And also", "Any setting in use in the sidebar."),
        f"{side}_from": declare(param.Number, 0.0, "From", "The first value.", bounds=(-LARGEST, LARGEST)),
        f"{side}_to": declare(param.Number, 1.0, "To", "The last value.", bounds=(-LARGEST, LARGEST)),
        f"{side}_points": declare(param.Integer, 2, "Points", "How many values.", bounds=(2, 100_000)),
        f"{side}_log": declare(param.Boolean, False, "Logarithmic", "Space the values by equal ratios."),
    }


class Settings(param.Parameterized):
    """A range that is left unset follows the scenario."""

    x = param.String("transmission")
    y = param.String("")
    x_from = param.Number(None, bounds=(-LARGEST, LARGEST))
    y_from = param.Number(None, bounds=(-LARGEST, LARGEST))
    x_to = param.Number(None, bounds=(-LARGEST, LARGEST))
    y_to = param.Number(None, bounds=(-LARGEST, LARGEST))
    x_points = param.Integer(None, bounds=(2, 100_000))
    y_points = param.Integer(None, bounds=(2, 100_000))
    x_log = param.Boolean(None)
    y_log = param.Boolean(None)
    draws = param.Integer(1, bounds=DRAWS.bounds)
    thresholds = param.Boolean(True)
    measure = param.String("")

    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store = store
        store.keep_in_link(self, LINKED)
        for side in "xy":
            try:
                if (key := getattr(self, side)) and key not in SHIPPED:
                    store.scenario.declaration(key)
            except ValueError:
                store.leave_out(f"sweep.{side} cannot be {shown(key)}")
                setattr(self, side, self.param[side].default)
        rest = {
            "draws": DRAWS,
            "thresholds": declare(
                param.Boolean, True, "Measure the threshold", "Find it by simulation too, after the sweep."
            ),
        }
        rows = (_controls("x"), _controls("y"), rest)
        self.forms = [Form(declared, {}, self.edit, stylesheets=[stylesheet("sweep")]) for declared in rows]
        self.panel = stack(*self.forms, gap=8)
        self.param.watch(lambda *_: self.show(), list(LINKED.values()))
        self.show()

    def edit(self, **changes: Any) -> None:
        if (swept := self._keys()["x"]) != self.x and changes.keys() & {f"x_{part}" for part in _RANGE}:
            changes = {"x": swept, **changes}  # A range is for the key on show, which was only standing in.
        for side in changes.keys() & {"x", "y"}:
            changes = {f"{side}_{part}": None for part in _RANGE} | changes
        self.param.update(changes)

    def show(self) -> None:
        keys, values, hidden = self._keys(), {"draws": self.draws, "thresholds": self.thresholds}, []
        for side in "xy":
            values[side] = key = keys.get(side, "")
            parts = [f"{side}_{part}" for part in _RANGE]
            if key and not _choices(key):
                values |= dict(zip(parts, self._range(side, key), strict=True))
            else:
                hidden += parts
        if "transmission" not in keys.values():
            hidden.append("thresholds")
        choices = {"x": sweepable(self._store.scenario), "y": {"": "Nothing else", **self._second_keys(keys["x"])}}
        for form in self.forms:
            form.show(values, hidden, choices=choices)

    def axes(self) -> dict[str, tuple[Any, ...]]:
        keys = self._keys()
        ranges = [self._range(side, key).points for side, key in keys.items() if not _choices(key)]
        if max(ranges, default=0) > self._store.limits.points:
            self._store.limits.check(self._store.scenario, points=max(ranges))
        return {
            key: _choices(key) or _values(key, self._range(side, key), self._store.scenario)
            for side, key in keys.items()
        }

    def chosen(self) -> tuple[Any, ...]:
        """All that a sweep depends on besides the scenario."""
        own = (value for name, value in self.param.values().items() if name != "measure")
        return (*own, *self._store.theories)

    def measures(self) -> dict[str, str]:
        scenario = self._store.scenario
        return {text: scenario.clock.worded(parse_measure(text).name) for text in usual_measures(scenario.compartments)}

    def _keys(self) -> dict[str, str]:
        """The keys swept, by side. One that the scenario no longer uses gives way, and returns when it does."""
        offered = sweepable(self._store.scenario)
        x = self.x if self.x in offered else next(iter(offered))
        return {"x": x, "y": self.y} if self.y in self._second_keys(x) else {"x": x}

    def _second_keys(self, first: str) -> dict[str, str]:
        """Sweeping one key may bring others into use, as limited contacts do the bias."""
        enabling = {"contacts": 1, "vaccinated_fraction": 0.1}
        scenario = scenario_at(self._store.scenario, {first: enabling[first]} if first in enabling else {})
        return {key: name for key, name in sweepable(scenario).items() if key != first}

    def _range(self, side: str, key: str) -> Range:
        usual = Range(*usual_ends(self._store, key), _USUAL_POINTS[side], declaration_of(key).metadata["log"])
        if key != getattr(self, side):
            return usual
        given = {field: getattr(self, f"{side}_{part}") for field, part in zip(Range._fields, _RANGE, strict=True)}
        return usual._replace(**{field: value for field, value in given.items() if value is not None})


def usual_ends(store: Store, key: str) -> tuple[float, float]:
    scenario, threshold = store.scenario, store.threshold
    if key == "transmission":
        centre = threshold if isinstance(threshold, float) else scenario.transmission / 2 or 0.05
        return float(f"{centre / 4:.1g}"), min(1e6 if scenario.clock.continuous else 1.0, float(f"{centre * 12:.1g}"))
    if key == "r0":
        return 0.5, max(3.0, 1.5 * (scenario.wanted_r0 or 0))
    declared = scenario.declaration(key)
    if declared.metadata["time"] == 1 and (key in scenario.places or key.startswith("transitions.")):
        present = value_of(scenario, key) or 1
        is_mean = key.endswith(".mean") or MEAN in scenario.places.get(key, ())
        return max(present / 2, 1 if is_mean and not scenario.clock.continuous else 0), 2 * present
    stops = slider_stops(declared) or [0, 10]
    low, high = stops[0], stops[-1]
    if key in ("nodes", "mean_degree"):  # The whole slider would be slow.
        high = min(high, 4 * getattr(scenario, key))
    if key == "initial" and store.network is not None:
        high = min(high, max(store.network.n_nodes // 4, 2))
    ends_illness = (
        move.after.rate for move in scenario.written if move.after and move.source in scenario.compartments.infected
    )
    if key in ends_illness:  # Longer illnesses would take most of the time.
        low = min(0.1, scenario.parameters[key])
    if key.startswith("interventions."):
        intervention, setting = scenario.interventions[int(key.split(".")[1])], key.split(".")[2]
        high = min((intervention.end or high) - 1, 45) if setting == "start" else high
        low = (intervention.start or 0) + 1 if setting == "end" else low
    return low, high


LINKED = link_keys("sweep", *(name for name in Settings.param if name != "name"))


def _values(key: str, span: Range, scenario: Scenario) -> tuple[Any, ...]:
    """Evenly spaced, and rounded to what a person would type."""
    declared, name = scenario.declaration(key), axis_name(key)
    start, end = sorted(check(name, declared, limit) for limit in span[:2])
    whole = is_whole(scenario, key, start)
    if start == end:
        raise ValueError(f"{name} is swept from one value to another; both are {start:g}")
    if span.log and start <= 0:
        raise ValueError(f"a logarithmic sweep of {name} starts above 0; start higher, or switch Logarithmic off")
    values = (np.geomspace if span.log else np.linspace)(start, end, span.points)
    digits = np.zeros(len(values), int) if whole else 2 - np.floor(np.log10(np.gradient(values))).astype(int)
    inner = (round(float(value), int(places)) for value, places in zip(values[1:-1], digits[1:-1], strict=True))
    return tuple(dict.fromkeys(check(name, declared, value) for value in (start, *inner, end)))


def usual_values(store: Store, key: str, points: int) -> tuple[Any, ...]:
    """Those over which a setting of the store's scenario is swept, unless others are asked for."""
    if choices := _choices(key):
        return choices
    return _values(key, Range(*usual_ends(store, key), points, declaration_of(key).metadata["log"]), store.scenario)
