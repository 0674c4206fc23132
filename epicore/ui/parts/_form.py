"""Controls made from declared parameters.

A form is one component however many controls it has. Thirty visitors arrive at once, and a widget for each parameter
would use most of the time allowed for their pages. Nor does Panel have a logarithmic slider with a number box.
"""

import contextlib
import functools
import math
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, Self

import param

from epicore._base import check, redeclared, screen_name
from epicore.clock import Clock
from ._panel import Component
from ._text import sentence

_DECADE = (10, 11, 12, 14, 16, 18, 20, 22, 25, 28, 30, 35, 40, 45, 50, 55, 60, 70, 80, 90)
_MOST_STOPS = 200
_UNSET = {"contacts": "all", "steps": "auto", "efficacy": "100"}


def slider_stops(declaration: Any, most: float = math.inf) -> list[float]:
    """The round values at which a parameter's slider stops; none if it declares no range to slide over.

    The slider ends no higher than `most`.
    """
    soft, hard = declaration.softbounds or (None, None), declaration.bounds or (None, None)
    low, high = (limit if suggested is None else suggested for suggested, limit in zip(soft, hard, strict=True))
    whole = isinstance(declaration, param.Integer)
    if low is None or high is None or (declaration.softbounds is None and high - low > _MOST_STOPS):
        return []
    high = max(low, min(high, most))
    step = declaration.step or (1 if whole else (high - low) / 100)
    if low > 0 and (declaration.metadata["log"] or (high - low) / step > _MOST_STOPS):
        powers = range(math.floor(math.log10(low)) - 1, math.ceil(math.log10(high)))
        stops = [float(f"{digits}e{power}") for power in powers for digits in _DECADE]
    else:
        step *= math.ceil((high - low) / step / _MOST_STOPS) or 1
        stops = [round(low + step * count, 10) for count in range(round((high - low) / step))]
    allowed = set()
    for stop in (low, *stops, high):
        with contextlib.suppress(ValueError):  # Such as an excluded bound, or a fraction of a count.
            allowed.add(check("", declaration, stop))
    return sorted(stop for stop in allowed if low <= stop <= high)


def is_share(declaration: Any) -> bool:
    """The page shows a share in percent, and takes it so."""
    return bool(declaration.metadata["noun"].startswith("a share"))


@functools.lru_cache(512)
def _field(key: str, declaration: Any, most: float, required: bool, clock: Clock) -> dict[str, Any]:
    label, help = (clock.worded(text) for text in (screen_name(declaration), declaration.doc or ""))
    if clock.unit and label == screen_name(declaration):
        per, length = f", per {clock.noun}", "" if clock.column == "time" else f", in {clock.plural}"
        label += {"a rate": per, "a probability per step": per, "a time": length}.get(declaration.metadata["noun"], "")
    field = {"key": key, "label": label, "help": help.replace("`", "")}
    if isinstance(declaration, param.Selector):
        names = declaration.metadata["names"] or {choice: str(choice) for choice in declaration.objects}
        return {**field, "kind": "select", "choices": [list(choice) for choice in names.items()]}
    if isinstance(declaration, param.Boolean):
        return {**field, "kind": "switch"}
    if isinstance(declaration, param.Number):
        stops: list[Any] = slider_stops(declaration, most)
        optional = declaration.allow_None and not required
        if stops and optional:
            stops.insert(len(stops) if key in _UNSET else 0, None)
        unset = _UNSET.get(key, "not set") if optional else ""
        return {**field, "kind": "number", "stops": stops, "unset": unset, "percent": is_share(declaration)}
    return {**field, "kind": "text"}


def _typed(declaration: Any, value: Any) -> Any:
    """Numbers travel as text, because a browser's own cannot hold every seed."""
    if isinstance(declaration, param.Number) and isinstance(value, str):
        for kind in (int, float):
            with contextlib.suppress(ValueError):
                return kind(value)
    return value


def _checked(declaration: Any, value: Any, required: bool) -> Any:
    if value == "?" or (value is None and (required or not declaration.allow_None)):
        raise ValueError(
            f"{declaration.label} needs a {'number' if isinstance(declaration, param.Number) else 'value'}"
        )
    value = _typed(declaration, value)
    try:
        return check(declaration.label, declaration, value)
    except ValueError:
        if not is_share(declaration) or not isinstance(value, int | float) or abs(value) > 1e300:
            raise
        low, high = (f"{100 * end:g}%" for end in declaration.bounds)
        rule = f"from {low} to {high}" if declaration.inclusive_bounds[0] else f"above {low} and up to {high}"
        raise ValueError(f"{declaration.label} is {rule}; got {100 * value:g}%") from None


class Form(Component):
    """A control for each of `declared`. A changed value is checked, and then passed on as `on_edit(key=value)`.

    `columns` sets the controls side by side, `headings` puts a title above some, `most` ends some sliders early, and
    the numbers in `required` cannot be left unset. `on_drag(key=value)` hears of the values that a held slider passes.
    """

    fields = param.List()
    state = param.Dict()
    columns = param.Boolean()
    follows = param.Boolean(doc="Whether there is an `on_drag`.")

    scripts = ("_form.js",)
    sheets = ("form",)

    def __init__(
        self,
        declared: Mapping[str, Any],
        values: Mapping[str, Any],
        on_edit: Callable[..., Any],
        *,
        on_drag: Callable[..., Any] | None = None,
        headings: Mapping[str, str] | None = None,
        most: Mapping[str, float] | None = None,
        required: Collection[str] = (),
        **params: Any,
    ) -> None:
        super().__init__(follows=on_drag is not None, **params)
        self._on_drag = on_drag
        self._on_edit, self._most, self._headings, self._required = on_edit, most or {}, headings or {}, required
        self._shown: dict[str, Any] = {"values": {}, "seen": "", "stops": {}}
        self._declared: dict[str, Any] = {}
        self._clock = Clock()
        self.declare(declared)
        self.show(values)

    @classmethod
    def of(cls, holder: param.Parameterized, declared: Mapping[str, Any], **options: Any) -> Self:
        """Controls that set these parameters of `holder`, and follow them."""

        def values() -> dict[str, Any]:
            return {key: getattr(holder, key) for key in declared}

        form = cls(declared, values(), options.pop("on_edit", holder.param.update), **options)
        holder.param.watch(lambda *_: form.show(values()), list(declared))
        return form

    def declare(self, declared: Mapping[str, Any], clock: Clock | None = None) -> None:
        """Have these controls from now on, in the words of `clock`. Follow it with `show`."""
        if (declared, clock := clock or Clock()) == (self._declared, self._clock):
            return
        self._declared, self._clock, values = dict(declared), clock, self._shown["values"]
        self._shown["values"] = {key: values.get(key, each.default) for key, each in declared.items()}
        fields = [
            _field(key, each, self._most.get(key, math.inf), key in self._required, clock)
            | {"heading": self._headings.get(key, "")}
            for key, each in declared.items()
        ]
        if fields != self.fields:
            self.fields = fields

    def show(
        self,
        values: Mapping[str, Any],
        hidden: Iterable[str] = (),
        disabled: Mapping[str, str] | None = None,
        choices: Mapping[str, Mapping[Any, str]] | None = None,
    ) -> None:
        """Set the controls. `disabled` gives each one's reason, and `choices` replaces what a select offers."""
        own = self._declared
        self._publish(
            values={**self._shown["values"], **{key: value for key, value in values.items() if key in own}},
            hidden=[key for key in hidden if key in own],
            disabled={key: sentence(reason) for key, reason in (disabled or {}).items() if key in own},
            choices={
                key: [list(pair) for pair in names.items()] for key, names in (choices or {}).items() if key in own
            },
            problem=None,
        )

    def reach(self, key: str, least: float, most: float) -> None:
        """Lengthen a slider, if need be, so that it reaches from `least` to `most`."""
        declaration = self._declared[key]
        (low, high), most = declaration.softbounds, min(most, declaration.bounds[1])
        longer = redeclared(declaration, softbounds=(min(low, least), max(high, most)))
        stops = slider_stops(longer) if least < low or most > high else None
        if stops != self._shown["stops"].get(key):
            self._publish(stops={**self._shown["stops"], key: stops})

    def enter(self, key: str, value: Any) -> None:
        """Take a value as if it had been entered in its control."""
        declaration, offered = self._declared[key], self._shown["choices"].get(key, ())
        try:
            if not any(value == choice for choice, _ in offered):
                value = _checked(declaration, value, key in self._required)
            before = self._shown["values"]
            self._shown |= {"values": {**before, key: value}, "problem": None}
            try:
                self._on_edit(**{key: value})
            except ValueError:
                self._shown["values"] = before
                raise
        except ValueError as problem:
            self._shown["problem"] = [key, sentence(str(problem))]
        self._publish()

    def hear(self, data: Any) -> None:
        # The browser ignores what it is sent until that reflects its last edit, so a slider never jumps back.
        self._shown["seen"] = data["mark"]
        if (key := data["key"]) in self._declared and not data.get("held"):  # Or it has gone meanwhile.
            self.enter(key, data["value"])
            return
        if key in self._declared and self._on_drag is not None:
            with contextlib.suppress(ValueError):
                self._on_drag(**{key: _checked(self._declared[key], data["value"], key in self._required)})
        self._publish()

    def _publish(self, **changes: Any) -> None:
        self._shown |= changes
        values = {
            key: str(value) if isinstance(value, int) and abs(value) > 2**53 else value
            for key, value in self._shown["values"].items()
        }
        if (state := {**self._shown, "values": values}) != self.state:  # param is slow to find that it is the same.
            self.state = state
