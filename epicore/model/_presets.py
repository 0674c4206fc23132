"""The models that have a name. An entry in `PRESETS` is all that a new one needs."""

from collections.abc import Mapping
from typing import NamedTuple

from epicore.model.values import ByGroup, Parameter
from ._duration import Duration
from ._transition import Transition

OWN = "own"  # The kind of a model that is given by its transitions.


class Preset(NamedTuple):
    title: str
    transitions: tuple[Transition, ...]
    parameters: Mapping[str, Parameter]
    state_names: Mapping[str, str] = {}
    unit: str | None = (
        None  # That of its numbers, which are then illustrative, fit no data, and are in continuous time.
    )
    r0: float | None = None  # A usual value, where the model has one.
    noticed: tuple[str, ...] | None = None


# These have a default in any model, and scenarios hold them as keys.
USUAL_PARAMETERS = {
    "recovery": Parameter(1.0, "Recovery", "{pace} an infectious node recovers.", "μ"),
    "incubation": Parameter(0.5, "Incubation", "{pace} an exposed node turns infectious.", "σ"),
    "waning": Parameter(0.05, "Waning", "{pace} a recovered node turns susceptible again.", "ω"),
}
_INFECTED = Transition("S", "I", by="I")
_EXPOSED = Transition("S", "E", by="I"), Transition("E", "I", after=Duration(rate="incubation"))
_RECOVERS = Transition("I", "R", after=Duration(rate="recovery"))
_WANES = Transition("R", "S", after=Duration(rate="waning"))


def _gamma(name: str) -> Duration:
    return Duration("gamma", mean=name, sd=f"{name}_sd")


def _stay(name: str, mean: float, sd: float, label: str, doc: str) -> dict[str, Parameter]:
    """The parameters of `_gamma(name)`."""
    spread = Parameter(sd, f"{label}, sd", f"The standard deviation of the time {doc}.")
    return {name: Parameter(mean, label, f"The mean time {doc}."), f"{name}_sd": spread}


def _latent(mean: float, sd: float) -> dict[str, Parameter]:
    return _stay("latent", mean, sd, "Latent period", "from infection to being infectious")


def _ill(mean: float, sd: float) -> dict[str, Parameter]:
    return _stay("ill", mean, sd, "Illness", "for which a case is ill and infectious")


def _presymptomatic(mean: float, sd: float) -> dict[str, Parameter]:
    return _stay("presymptomatic", mean, sd, "Before symptoms", "for which a case is infectious before it shows")


def _hidden(share: float, mean: float, sd: float) -> dict[str, Parameter]:
    return {
        "hidden": Parameter(share, "Asymptomatic share", "The share of cases that never have symptoms."),
        "hidden_strength": Parameter(0.5, "Asymptomatic strength", "How infectious they are, beside the ill."),
        **_stay("hidden_time", mean, sd, "Asymptomatic period", "for which a case without symptoms is infectious"),
    }


_COVID = Preset(
    "COVID-like",
    (
        Transition("S", "E", by={"P": 1, "I": 1, "A": "hidden_strength"}),
        Transition("E", {"P": "rest", "A": "hidden"}, after=_gamma("latent")),
        Transition("P", "I", after=_gamma("presymptomatic")),
        Transition("I", {"R": "rest", "H": "hospitalised"}, after=_gamma("ill")),
        Transition("A", "R", after=_gamma("hidden_time")),
        Transition("H", {"R": "rest", "D": "fatal"}, after=_gamma("hospital_stay")),
    ),
    {
        **_latent(3, 1.5) | _presymptomatic(2, 1) | _ill(5, 2.5) | _hidden(0.3, 7, 3.5),
        "hospitalised": Parameter(0.05, "Hospitalised share", "The share of the ill that go to hospital."),
        **_stay("hospital_stay", 10, 6, "Hospital stay", "that a patient spends in hospital"),
        "fatal": Parameter(0.15, "Fatal share", "The share of those in hospital that die."),
    },
    {"P": "Presymptomatic", "I": "Ill", "A": "Asymptomatic", "H": "In hospital", "D": "Dead"},
    "day",
    r0=2.5,
    noticed=("I", "H"),
)


def _by_age(name: str, *in_bands: float, **of_words: float) -> Parameter:
    """For ages in years, and for those of the town."""
    values = dict(zip(("0-17", "18-39", "40-64", "65-79", "80+"), in_bands, strict=True))
    return _COVID.parameters[name]._replace(default=ByGroup("age", values | {"child": in_bands[0], **of_words}))


# Stored scenarios name these, so their numbers never change. Other numbers need another key.
PRESETS = {
    "SI": Preset("SI", (_INFECTED,), {}),
    "SIS": Preset("SIS", (_INFECTED, _RECOVERS.replace(target="S")), {}),
    "SIR": Preset("SIR", (_INFECTED, _RECOVERS), {}),
    "SIRS": Preset("SIRS", (_INFECTED, _RECOVERS, _WANES), {}),
    "SEIR": Preset("SEIR", (*_EXPOSED, _RECOVERS), {}),
    "SEIRS": Preset("SEIRS", (*_EXPOSED, _RECOVERS, _WANES), {}),
    "influenza": Preset(
        "Influenza",
        (
            Transition("S", "E", by={"I": 1, "A": "hidden_strength"}),
            Transition("E", {"I": "rest", "A": "hidden"}, after=_gamma("latent")),
            Transition("I", "R", after=_gamma("ill")),
            Transition("A", "R", after=_gamma("hidden_time")),
        ),
        _latent(1.5, 0.5) | _ill(3, 1.5) | _hidden(0.33, 3, 1.5),
        {"I": "Ill", "A": "Asymptomatic"},
        "day",
        r0=1.5,
        noticed=("I",),
    ),
    "covid": _COVID,
    "covid_by_age": _COVID._replace(
        title="COVID-like, by age",
        parameters={
            **_COVID.parameters,
            "hospitalised": _by_age("hospitalised", 0.002, 0.02, 0.07, 0.2, 0.27, adult=0.045, senior=0.22),
            "fatal": _by_age("fatal", 0.02, 0.02, 0.06, 0.18, 0.35, adult=0.05, senior=0.22),
        },
    ),
    "measles": Preset(
        "Measles",
        (
            Transition("S", "E", by=["P", "I"]),
            Transition("E", "P", after=_gamma("latent")),
            Transition("P", "I", after=_gamma("presymptomatic")),
            Transition("I", "R", after=_gamma("ill")),
        ),
        _latent(10, 2) | _presymptomatic(4, 1) | _ill(4, 1),
        {"P": "Before the rash", "I": "With the rash"},
        "day",
        r0=12,
        noticed=("I",),
    ),
    "two_strains": Preset(
        "Two strains",
        (
            Transition("S", "I1", by=["I1", "J1"]),
            Transition("S", "I2", by={"I2": "strength_2", "J2": "strength_2"}),
            Transition("I1", "R1", after=_gamma("ill")),
            Transition("I2", "R2", after=_gamma("ill")),
            Transition("R1", "J2", by={"I2": "strength_2_after_1", "J2": "strength_2_after_1"}),
            Transition("R2", "J1", by={"I1": "strength_1_after_2", "J1": "strength_1_after_2"}),
            Transition("J1", "R", after=_gamma("ill")),
            Transition("J2", "R", after=_gamma("ill")),
        ),
        {
            **_ill(5, 2.5),
            "strength_2": Parameter(1.5, "Strength of strain 2", "How infectious it is, beside strain 1."),
            # These are strengths too, and not shares: at these numbers either strain leaves 30% of the other's.
            "strength_2_after_1": Parameter(0.45, "Strain 2, after 1", "Its strength on those who had strain 1."),
            "strength_1_after_2": Parameter(0.3, "Strain 1, after 2", "Its strength on those who had strain 2."),
        },
        {
            "I1": "Strain 1",
            "I2": "Strain 2",
            "R1": "Had strain 1",
            "R2": "Had strain 2",
            "J1": "Strain 1, after 2",
            "J2": "Strain 2, after 1",
            "R": "Had both",
        },
        "day",
        r0=2,
        noticed=("I1", "I2", "J1", "J2"),
    ),
    "rumour": Preset(
        "Rumour",
        (_INFECTED, Transition("I", "R", by={"I": "stifling", "R": "stifling"})),
        {"stifling": Parameter(1.0, "Stifling", "How readily a spreader gives up on meeting somebody who knows.")},
        {"S": "Ignorant", "I": "Spreading", "R": "Stifled"},
        "day",
    ),
    "complex_contagion": Preset(
        "Complex contagion",
        (Transition("S", "I", by="I", at_least="neighbours_needed"),),
        {"neighbours_needed": Parameter(2, "Neighbours needed", "How many must have adopted it; below 1, that share.")},
        {"S": "Unconvinced", "I": "Adopted"},
        "day",
    ),
}
