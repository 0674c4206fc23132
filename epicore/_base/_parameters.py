"""Declare a parameter once. Checks, widgets, link keys and the reference page are all read from the declaration."""

import copy
import functools
import math
import numbers
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, Self, TypeVar

import numpy as np
import param

from ._messages import Advice, InCode, shown, unknown

_Record = TypeVar("_Record", bound="Record")


def declare(
    kind: type,
    default: Any,
    label: str,
    doc: str,
    *,
    symbol: str = "",
    noun: str = "",
    log: bool = False,
    names: dict[str, str] | None = None,
    convert: Callable[[str, Any], Any] | None = None,
    time: int = 0,
    **options: Any,
) -> Any:
    """A `param` of class `kind`; `bounds` are the law, and `softbounds` and `step` suggest a slider.

    `noun` completes "<key> is ..." in errors, `log` asks for a logarithmic slider, `names` maps a selector's choices to
    what the screen calls them, and `convert(key, value)` checks and normalises a value that no `param` class describes.
    `time` is 1 for a length of time and −1 for a rate, which a change of unit converts.
    """
    if names is not None:
        options["objects"] = list(names)
    metadata = {"symbol": symbol, "noun": noun, "log": log, "names": names, "convert": convert, "time": time}
    return kind(default=default, label=label, doc=doc, constant=True, instantiate=False, metadata=metadata, **options)


def declare_seed(label: str, doc: str, default: int | None = None) -> Any:
    return declare(param.Integer, default, label, doc, bounds=(0, 2**63 - 1), allow_None=True)


def redeclared(declaration: Any, kind: type | None = None, **changes: Any) -> Any:
    """The same parameter under other rules, for `Record.rules`."""
    other = copy.copy(declaration) if kind is None else kind(default=declaration.default)
    other.metadata = declaration.metadata | {key: changes.pop(key) for key in declaration.metadata.keys() & changes}
    kept = {key: getattr(declaration, key) for key in ("label", "doc", "bounds", "softbounds", "step", "allow_None")}
    for key, value in (kept | changes).items():
        setattr(other, key, value)
    return other


class Checked(param.Number):
    """A number that `Record.rules` may let past its declared bounds; `check` alone judges it."""

    def _validate(self, value: Any) -> None:
        pass


class CheckedInteger(Checked, param.Integer):
    pass


class Named(float):
    """A number that remembers the name of the parameter that it came from."""

    name: str

    def __new__(cls, number: float, name: str) -> Self:
        named = super().__new__(cls, number)
        named.name = name
        return named

    def __getnewargs__(self) -> tuple[float, str]:  # type: ignore[override]
        return float(self), self.name


class FrozenDict(dict[str, Any]):
    """A table inside a `Record`: it cannot change, can be hashed, and its order counts."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self.items()))

    def __eq__(self, other: object) -> bool:
        return list(self.items()) == list(other.items()) if isinstance(other, FrozenDict) else super().__eq__(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (list(self.items()),)

    def _refuse(self, *_: Any, **__: Any) -> Any:
        raise TypeError("this table cannot change; make a changed copy of what holds it, with .replace()")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse


def screen_name(declaration: Any) -> str:
    """Word and symbol, as in "Transmission λ"."""
    return f"{declaration.label} {declaration.metadata['symbol']}".strip()


def check(key: str, declaration: Any, value: Any) -> Any:
    """`value` as a plain Python value of the declared type, or a ValueError that gives the rule."""
    if value is None and declaration.allow_None:
        return None
    if convert := declaration.metadata["convert"]:
        return convert(key, value)
    if isinstance(declaration, param.Selector):
        if not isinstance(value, str) or value not in declaration.objects:
            raise unknown(declaration.metadata["noun"] or key, value, declaration.objects)
        return str(value)
    if isinstance(declaration, param.Boolean):
        if not isinstance(value, bool | np.bool_):
            raise ValueError(f"{key} is true or false; got {shown(value)}")
        return bool(value)
    if isinstance(declaration, param.Number):
        number = _check_number(key, declaration, value)
        return value if isinstance(value, Named) else number
    if isinstance(declaration, param.String) and not isinstance(value, str):
        raise ValueError(f"{key} is text; got {shown(value)}")
    return value


def _check_number(key: str, declaration: Any, value: Any) -> float:
    whole = isinstance(declaration, param.Integer)
    low, high = declaration.bounds or (None, None)
    low_allowed, high_allowed = declaration.inclusive_bounds
    if (
        isinstance(value, numbers.Real)
        and not isinstance(value, bool)
        and -1e300 < (number := value if isinstance(value, int) else float(value)) < 1e300
        and (low is None or number > low or (low_allowed and number == low))
        and (high is None or number < high or (high_allowed and number == high))
        and not (whole and number != math.floor(number))
    ):
        stays_whole = whole or (declaration.step == 1 and type(declaration.default) is not float and not number % 1)
        return int(value) if stays_whole else float(value)  # type: ignore[call-overload]
    rule = [declaration.metadata["noun"] or ("a whole number" if whole else "a number")]
    if low is not None and high is not None and low_allowed and high_allowed:
        rule.append(f"from {low:,} to {high:,}")
    else:
        if low is not None:
            rule.append(f"{'at least' if low_allowed else 'above'} {low:,}")
        if high is not None:
            rule.append(f"{'at most' if high_allowed else 'below'} {high:,}")
    raise ValueError(f"{key} is {', '.join(rule)}; got {shown(value)}")


def _declarations(record: Any) -> dict[str, Any]:
    """The declared parameters of a `Record` class, by key."""
    members = (member for kind in reversed(record.__mro__) for member in vars(kind).items())
    return {key: value for key, value in members if isinstance(value, param.Parameter) and key != "name"}


declarations: Callable[[Any], dict[str, Any]] = functools.cache(_declarations)


@functools.cache
def _counted_defaults(record: Any, count: int) -> dict[str, Any]:
    return {key: declared.default for key, declared in declarations(record).items()}


def _defaults(record: Any) -> dict[str, Any]:
    return _counted_defaults(record, len(declarations(record)))  # Adding a generator adds declarations.


def checked(record: Any, /, **values: Any) -> dict[str, Any]:
    """`values`, each checked against its declaration in the class `record`."""
    declared = record.rules(values)
    for key in values:
        if key not in declared:
            raise unknown("setting", key, declared)
    return {key: check(key, declared[key], value) for key, value in values.items()}


class Record(param.Parameterized):
    """A frozen set of declared parameters, checked once, and equal to any other with the same values."""

    def __init__(self, /, **values: Any) -> None:
        values = self.completed(checked(type(self), **values))
        super().__init__(**values)
        self._set = values  # Reading these back through `param` takes longer than a small simulation does.

    @classmethod
    def rules(cls, values: Mapping[str, Any]) -> Mapping[str, Any]:
        """The declarations that hold, where some depend on others among the `values`, which are not yet checked."""
        return declarations(cls)

    def completed(self, values: dict[str, Any]) -> dict[str, Any]:
        """The checked `values`, with any that follow from them."""
        return values

    def defaults(self) -> Mapping[str, Any]:
        return _defaults(type(self))

    def settings(self) -> dict[str, Any]:
        return {**self.defaults(), **self._set}

    def given(self) -> dict[str, Any]:
        """The values that differ from their defaults."""
        defaults = self.defaults()
        return {key: value for key, value in self.settings().items() if value != defaults[key]}

    def replace(self, /, **changes: Any) -> Self:
        """A copy with some values changed.

        Args:
            changes: New values for any of its keys.
        """
        return type(self)(**{**self.given(), **changes})

    def __eq__(self, other: object) -> bool:
        is_alike = isinstance(other, Record) and type(other) is type(self)
        return other is self or (is_alike and self.settings() == other.settings())  # type: ignore[attr-defined]

    def __hash__(self) -> int:
        return self._hash

    @functools.cached_property
    def _hash(self) -> int:
        return hash(tuple(self.settings().values()))

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(type(self), **self.given()), ()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{key}={value!r}' for key, value in self.given().items())})"

    __str__ = __repr__


def plain_data(value: Any) -> Any:
    """With records and tables as dictionaries, at any depth."""
    if isinstance(value, Record | Mapping):
        items = value.given() if isinstance(value, Record) else value
        return {key: plain_data(item) for key, item in items.items()}
    if isinstance(value, tuple) and value and isinstance(value[0], Record):
        return [plain_data(item) for item in value]
    return float(value) if isinstance(value, Named) else value


def label_tuple(key: str, labels: Any) -> tuple[Hashable, ...]:
    """Labels as a tuple of plain values. Lists inside become tuples, since files and links have only lists."""

    def plain(label: Any) -> Hashable:
        if isinstance(label, list | tuple):
            return tuple(map(plain, label))
        if not isinstance(label, Hashable):
            raise ValueError(f"{key} holds {shown(label)}, which cannot be a label")
        return label.item() if isinstance(label, np.generic) else label

    if isinstance(labels, str | bytes | Mapping) or not isinstance(labels, Iterable):
        raise ValueError(f"{key} is a list of labels; got {shown(labels)}")
    return tuple(map(plain, labels))


def checked_names(what: str, names: Any) -> list[str]:
    listed = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    if not all(isinstance(name, str) for name in listed):
        raise ValueError(f"{what} is a list of names; got {shown(names)}")
    return list(dict.fromkeys(listed))


def record_from(kind: type[_Record], value: Any, what: str, example: Mapping[str, Any]) -> _Record:
    """`value` itself, or the record that it describes as plain data. The `example` begins with a key that it needs."""
    if isinstance(value, kind):
        return value
    if isinstance(value, Mapping) and next(iter(example)) in value and all(isinstance(key, str) for key in value):
        return kind(**value)
    record = InCode(f"an epicore.{kind.__name__} or ")
    raise ValueError(Advice(f"{what} is ", record, f"a table such as {example}; got {shown(value)}"))


def as_text(value: Any) -> str:
    """A label or an attribute's value as the key of a table, which in a file or a link can only be text."""
    value = value.item() if isinstance(value, np.generic) else value
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)
