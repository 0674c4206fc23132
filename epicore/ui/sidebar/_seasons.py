"""Editors for seasons, and for births and deaths: a switch each, a few numbers, and a small plot."""

import html
import math
from typing import Any

import numpy as np
import param
from panel.viewable import Viewer

from epicore._base import declare
from epicore.clock import Clock, units_per
from epicore.experiment import ENDEMIC_STEPS
from epicore.model import REST, VACCINATED, ByCount, ByTime, Curve, Duration, averaged
from epicore.ui.course import survival_plot
from epicore.ui.parts import Form, Markup, stack
from epicore.ui.state import Store

_FIRST_SWING, _YEARS_OF_LIFE, _YEARS_SHOWN = 0.3, 70, 3
_STEPS_IN_A_YEAR, _STEPS_OF_LIFE = 50, 100  # Where time has no unit.
_POINTS = 240
_OWN_FORM = "the scenario gives this in a form that has no controls"
_SHARE: dict[str, Any] = {"noun": "a share", "bounds": (0, 1), "step": 0.05}
_LONG: dict[str, Any] = {"noun": "a time", "bounds": (1, 10**9), "log": True}


def _year(clock: Clock) -> float | None:
    return float(f"{units_per(clock.unit, 'year'):.3g}") if clock.unit else None


def seasons(swing: float, period: float) -> ByTime:
    return ByTime({0: round(1 + swing, 9), period / 2: round(1 - swing, 9)}, "linear", period)


class _Editor(Viewer):
    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store, self.form = store, Form({}, {}, self._edit)
        self.plot = Markup(styles={"max-width": "220px", "margin": "0 auto"})
        store.param.watch(self._show, "scenario")
        self._show()

    def __panel__(self) -> Any:
        return stack(self.form, self.plot, gap=4)

    def _show(self, *_: Any) -> None:
        raise NotImplementedError

    def _edit(self, **changes: Any) -> None:
        raise NotImplementedError


class SeasonEditor(_Editor):
    _FIELDS = {  # noqa: RUF012
        "on": declare(param.Boolean, False, "Seasons", "Transmission rises and falls. R₀ is that at its mean."),
        "swing": declare(param.Number, _FIRST_SWING, "Swing", "How far it goes above and below its mean.", **_SHARE),
        "period": declare(param.Number, 1.0, "Year", "From one high to the next.", softbounds=(10, 1000), **_LONG),
    }

    def _held(self) -> dict[str, float]:
        """Nothing, unless the forcing is of the kind that these controls make."""
        forcing = self._store.scenario.forcing
        if not isinstance(forcing, ByTime) or not forcing.every or isinstance(high := forcing.points[0][1], str):
            return {}
        held = {"swing": round(high - 1, 9), "period": forcing.every}
        return held if 1 <= high <= 2 and forcing == seasons(**held) else {}

    def _show(self, *_: Any) -> None:
        scenario, held = self._store.scenario, self._held()
        self.form.declare(self._FIELDS, scenario.clock)
        self.form.show({"on": scenario.forcing is not None, **held}, hidden=self._FIELDS.keys() - {"on", *held})
        curve = scenario.with_numbers("forcing")
        self.plot.param.update(object=forcing_plot(curve, scenario.clock) if curve else "", visible=bool(curve))

    def _edit(self, **changes: Any) -> None:
        first = {"swing": _FIRST_SWING, "period": max(_year(self._store.scenario.clock) or _STEPS_IN_A_YEAR, 1)}
        is_on = changes.pop("on", True)
        store, longer = self._store, {}
        if (
            is_on
            and not changes
            and store.scenario.steps is None
            and (length := _YEARS_SHOWN * first["period"]) > ENDEMIC_STEPS
        ):
            longer = {"steps": int(min(length, store.limits.steps))}
        store.edit_or_refuse(forcing=seasons(**first | self._held() | changes) if is_on else None, **longer)


class BirthEditor(_Editor):
    _FIELDS = {  # noqa: RUF012
        "on": declare(param.Boolean, False, "Births and deaths", "In time each person is replaced by a newborn."),
        "mean": declare(param.Number, 1.0, "Lifespan", "Its mean.", softbounds=(10, 30_000), **_LONG),
        "dosed": declare(param.Number, 0.0, "Vaccinated at birth", "The share of the newborn.", **_SHARE),
    }

    def _show(self, *_: Any) -> None:
        scenario = self._store.scenario
        self.form.declare(self._FIELDS, scenario.clock)
        self.plot.visible = scenario.lifespan is not None
        if scenario.lifespan is None:
            self.form.show({"on": False}, hidden=("mean", "dosed"))
            return
        life, born = scenario.with_numbers("lifespan").with_values(averaged), scenario.with_numbers("born") or {}
        dosed, first = averaged(born.get(VACCINATED.key, 0.0), None), scenario.compartments.susceptible
        own = {
            "mean": scenario.lifespan != life or life.kind == "table",
            "dosed": bool(born.keys() - {VACCINATED.key, first}),
        }
        values = {"on": True, "mean": min(life.expected, 10**9), "dosed": dosed if isinstance(dosed, float) else 0.0}
        self.form.show(values, disabled={key: _OWN_FORM for key, is_own in own.items() if is_own})
        colour = scenario.compartments.looks[first].colour
        self.plot.object = (
            survival_plot(life, scenario.clock, colour, "Still alive") if life.expected < math.inf else ""
        )

    def _edit(self, **changes: Any) -> None:
        [(key, value)], scenario = changes.items(), self._store.scenario
        if key == "on":
            mean = min(_YEARS_OF_LIFE * year, 10**9) if (year := _year(scenario.clock)) else _STEPS_OF_LIFE
            self._store.edit_or_refuse(lifespan=Duration(mean=mean) if value else None)
        elif key == "mean":
            self._store.edit_or_refuse(lifespan=scenario.lifespan.replace(mean=value))
        else:
            born = {VACCINATED.key: value, scenario.compartments.susceptible: REST}
            self._store.edit_or_refuse(born=born if value else None)


def forcing_plot(curve: Curve, clock: Clock) -> str:
    """Over two periods, or a little beyond its last point."""
    every = curve.every if isinstance(curve, ByTime) else None
    end = 2 * every if every else float(f"{1.25 * curve.points[-1][0] or 1:.2g}")
    factors, top = curve.at(np.linspace(0, end, _POINTS + 1)), max(math.ceil(curve.highest), 1)
    line = "L".join(f"{44 + point} {110 - 90 * factor / top:.1f}" for point, factor in enumerate(factors))
    axis = f"In {' or '.join(curve.state)}" if isinstance(curve, ByCount) else clock.axis
    ticks = "".join(f'<text x="{44 + _POINTS * part}" y="131">{end * part:g}</text>' for part in (0, 0.5, 1))
    return (
        '<svg viewBox="-14 -8 328 168" role="img" font-size="21" text-anchor="middle" fill="currentColor" '
        f'style="width:100%" aria-label="The factor on transmission, from {curve.lowest:g} to {curve.highest:g}">'
        f'<path d="M44 110H284M44 {110 - 90 / top:.1f}H284" stroke="currentColor" stroke-opacity="0.4"/>'
        f'<path d="M{line}" fill="none" stroke="currentColor" stroke-width="3"/>'
        f'<text x="18" y="{117 - 90 / top:.1f}">× 1</text><text x="18" y="112">× 0</text>'
        f'<text x="284" y="12" text-anchor="end">Transmission</text>{ticks}'
        f'<text x="164" y="154">{html.escape(axis)}</text></svg>'
    )
