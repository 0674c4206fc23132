"""Policies as people name them, made to suit a scenario and its network."""

from collections.abc import Callable, Iterable
from typing import Any

from epicore.clock import units_per
from epicore.model import ACTIONS, Intervention
from epicore.network import Network
from epicore.scenario import Scenario

_CLASSES = ("class", "classroom", "klasse", "classe", "form", "group")


class _Setting:
    """What a policy is fitted to. Where the model has no unit, a step counts as a day."""

    def __init__(self, scenario: Scenario, network: Network | None) -> None:
        self._clock, self._network, self._actions = (
            scenario.clock,
            network,
            {each.action for each in scenario.interventions},
        )

    def days(self, count: float) -> float:
        length = count * units_per(self._clock.unit or "day", "day")
        return float(f"{length:.3g}") if self._clock.continuous else max(round(length), 1)

    def relation(self, name: str) -> str | None:
        return _named([name], self._network.relations if self._network else ())

    def needed_relation(self, name: str) -> str:
        if (found := self.relation(name)) is None:
            raise ValueError(f"this network has no links of the relation “{name}”; Town has")
        return found

    def classes(self) -> str:
        if (found := _named(_CLASSES, self._network.attributes if self._network else ())) is None:
            raise ValueError("this network has no classes; choose Town, or drop a table of nodes with a column “class”")
        return found

    def detection(self) -> list[dict[str, Any]]:
        """Tests and isolation, unless the scenario has them already."""
        parts: list[dict[str, Any]] = [
            {"action": "test", "share": 0.7, "sensitivity": 0.9, "delay": self.days(1)},
            {"action": "isolate", "share": 0.9, "spare": self.relation("home")},
        ]
        return [part for part in parts if part["action"] not in self._actions]


def _named(names: Iterable[str], among: Iterable[str]) -> str | None:
    spelt = {each.casefold(): each for each in among}
    return next((spelt[name] for name in names if name in spelt), None)


def _close_classes(setting: _Setting) -> list[dict[str, Any]]:
    timing = {"start_cases": 2, "within": setting.classes(), "duration": setting.days(7), "repeat": True}
    return [{"action": "close_links", "relation": setting.relation("school"), "factor": 0, **timing}]


def _trace(setting: _Setting) -> list[dict[str, Any]]:
    times = {"period": setting.days(7), "delay": setting.days(1)}
    return [
        *setting.detection(),
        {"action": "trace", **ACTIONS["trace"].example, **times, "spare": setting.relation("home")},
    ]


def _test_and_isolate(setting: _Setting) -> list[dict[str, Any]]:
    if not (parts := setting.detection()):
        raise ValueError("cases are tested and isolated already")
    return parts


def _plain(action: str) -> Callable[[_Setting], list[dict[str, Any]]]:
    return lambda _: [{"action": action, **ACTIONS[action].example}]


_POLICIES: dict[str, Callable[[_Setting], list[dict[str, Any]]]] = {
    "Masks": _plain("scale_transmission"),
    "Distancing": _plain("cap_contacts"),
    "Work from home": lambda setting: [
        {"action": "close_links", "relation": setting.needed_relation("work"), "factor": 0.25}
    ],
    "Close schools": lambda setting: [{"action": "close_links", "relation": setting.needed_relation("school")}],
    "Close classes": _close_classes,
    "Test and isolate": _test_and_isolate,
    "Trace contacts": _trace,
    "Vaccination": _plain("vaccinate"),
    "Close links": lambda setting: [{"action": "close_links", "factor": 0, "duration": setting.days(7)}],
    **{ACTIONS[action].label: _plain(action) for action in ("isolate", "test", "ring_vaccinate", "import_cases")},
}
READY_MADE = tuple(_POLICIES)


def ready_made(
    name: str, scenario: Scenario, network: Network | None, start: float | None = None
) -> list[Intervention]:
    """The interventions to add for one of `READY_MADE`, all under its name; or a ValueError if it has no place here.

    Those that no cases set off begin at `start`, by default the third day.
    """
    setting, taken = _Setting(scenario, network), {each.label for each in scenario.interventions}
    label = next(each for each in (name, *(f"{name} {number}" for number in range(2, 99))) if each not in taken)
    timing: dict[str, Any] = {"start": setting.days(3) if start is None else start}
    return [
        Intervention(**part, **{} if "start_cases" in part else timing, label=label)
        for part in _POLICIES[name](setting)
    ]
