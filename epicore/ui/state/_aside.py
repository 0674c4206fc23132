"""`Aside`: choices that belong to another network or model than the present one, and come back with it."""

from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple, Self

from epicore._base import check, declarations, plain_data, shown
from epicore.model import FACTORS, OWN
from epicore.networks import GENERATORS
from epicore.scenario import Scenario

CHAINS = "chains"  # The six presets from SI to SEIRS share their numbers.
TIMED = " on timed contacts"  # After a model's name, since it has other numbers there.


class Item(NamedTuple):
    """One label, intervention or table of factors that has no place at present."""

    home: str  # The network that it was made for, or "" if it waits for a model that has its state.
    key: str
    value: Any  # In `start`, a state and what is put there.


class Aside(NamedTuple):
    networks: Mapping[str, Mapping[str, Any]] = MappingProxyType({})  # Weights, shape and table; see `source_of`.
    models: Mapping[str, Mapping[str, Any]] = MappingProxyType({})  # Numbers and clock, and one's own transitions.
    items: tuple[Item, ...] = ()
    own: str = OWN  # Which of the visitor's own models is shown, or was last: "own", "own 2" and so on.
    r0: tuple[float, ...] = ()  # One that the model came to lack, and the transmission that took its place.

    def own_models(self) -> list[str]:
        names = {name.removesuffix(TIMED) for name in (*self.models, self.own, OWN)}
        return sorted(filter(is_own, names), key=lambda name: (len(name), name))

    def to_share(self) -> Self:
        """Without what is about the visitor's other files, whose labels may be people's names."""
        return self._replace(
            networks={home: keys for home, keys in self.networks.items() if not home and "attributes_file" not in keys},
            items=tuple(item for item in self.items if not item.home or item.home in GENERATORS),
        )

    def to_dict(self) -> dict[str, Any]:
        data = self._asdict() | {"items": [(home, key, plain_data(value)) for home, key, value in self.items]}
        return {key: plain_data(value) for key, value in data.items() if value and value != OWN}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """Each part is tried in a scenario now, so that none can stand in the way of an edit later."""
        try:
            given = cls(**data)
            for name, keys in given.models.items():
                kind = OWN if is_own(name) else name.removesuffix(TIMED)
                Scenario(**{**keys} | ({} if kind == CHAINS else {"model": kind}))
            if not is_own(given.own):
                raise ValueError
            networks = {home: keys_of(Scenario(**keys), keys) for home, keys in given.networks.items()}
            if given.r0:
                r0, transmission = map(float, given.r0)
                given = given._replace(r0=(Scenario(r0=r0).r0, transmission))
            return given._replace(networks=networks, items=tuple(_item(*each) for each in given.items))
        except (AttributeError, LookupError, TypeError, ValueError):
            raise ValueError(f"what was set aside cannot be {shown(dict(data))}") from None


def is_own(name: str) -> bool:
    return name.partition(" ")[0] == OWN


def keys_of(scenario: Scenario, keys: Iterable[str]) -> dict[str, Any]:
    """Those of `keys` that are off their defaults."""
    given = scenario.given()
    return {key: given[key] for key in keys if key in given}


def _item(home: str, key: str, value: Any) -> Item:
    declared = declarations(Scenario)[key]
    if key in FACTORS:
        return Item(str(home), key, check(key, declared, value))
    if key != "start":
        return Item(str(home), key, check(key, declared, [value])[0])
    state, placed = value
    checked = check(key, declared, {state: [placed] if home else placed})[state]
    return Item(str(home), key, (state, checked[0] if home else checked))
