"""The table of theories. A new theory is one module and one row here."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from epicore.experiment import (
    ANY_CHAIN,
    ANY_EFFECT,
    ANY_SPREAD,
    ANY_STATES_IN_TURN,
    Experiment,
    Feature,
    Features,
    Unsupported,
    features,
    lacking,
    needs_of,
)
from epicore.model import CaseCourse, Model
from epicore.theory import edges, mean_field, neighbourhoods, sun, zhou
from epicore.theory.stages import Solver, Timeline


class Theory(NamedTuple):
    name: str
    equation: tuple[str, ...]  # Lines of TeX.
    symbols: str
    assumptions: str
    blind_spot: str  # Why it misses, where nothing in the network or the start explains that.
    supports: Features
    solver: Callable[[Timeline], Solver]
    growth: Any = None  # A `Growth`, from which the threshold is found;
    formula: Any = None  # or else the paper's own threshold, from the network and the model.
    bytes_per_edge: int = 200  # The most memory that a curve or a threshold takes, for a preset.
    objection: Callable[[Experiment], str | None] = lambda _: None  # What it lacks, beyond what features tell.
    tolerance: float = 1e-7  # Of its threshold.
    sampled: bool = False  # Such a theory is slow, and used only if it is asked for.
    stretch: float = 1.0  # How much longer than mean field's its ticks may be, for the same error.

    @property
    def printed(self) -> bool:
        """Whether it is a paper's own formula, which covers only that paper's setting."""
        return self.growth is None

    def why_not(self, experiment: Experiment) -> Unsupported | None:
        """Why it does not apply, and what does; None if it applies."""
        if (found := self._lacks(experiment)) is None:
            return None
        if found[0] is Feature.TRIGGERS:
            label = next(each.title for each in experiment.interventions if not each.fixed_in_time).lower()
            cause = (
                f"theory cannot follow {label} set off or ended by prevalence, which falls on another step in every run"
            )
            return Unsupported(found[0], cause, "give start and end as steps, or simulate")
        return Unsupported(*found, "simulate instead", instead=next(reversed(theories_for(experiment)), None))

    def _lacks(self, experiment: Experiment) -> tuple[Feature, str] | None:
        if found := lacking(self.name, self.supports, experiment.needs, experiment.model):
            return found
        objection = self.objection(experiment)
        return (Feature.BRANCHES, f"{self.name} does not cover {objection}") if objection else None


ANY_POPULATION = ANY_SPREAD | features("CONTINUOUS_TIME NODE_FACTORS START PARTIAL_VACCINE TIMED_EDGES ONE_WAY_EDGES")
_ANY_SETTING = (
    ANY_POPULATION
    | ANY_EFFECT
    | features("IMPORTS AIMED_TIES AIMED_NODES CALENDAR MANY_INTERVENTIONS UNNOTICED")
    | features("GROUPS BY_TIME CHANGING_FACTOR")
)
ONE_INFECTION = ANY_STATES_IN_TURN | features("BRANCHES DURATIONS NO_RECOVERY LASTING_IMMUNITY")
_ANY_MODEL = ANY_CHAIN | ONE_INFECTION | {Feature.SEVERAL_INFECTIONS, Feature.TURNOVER}


def _mean_field_theory(classify: mean_field.Classify, **words: Any) -> Theory:
    growth = partial(mean_field.growth, classify)
    return Theory(
        **words, supports=_ANY_MODEL | _ANY_SETTING, solver=partial(mean_field.MeanField, classify), growth=growth
    )


def _objection_in_neighbourhoods(experiment: Experiment) -> str | None:
    """A delay must not depend on when it begins."""
    course = CaseCourse(experiment.model)
    if experiment.last_contact < math.inf and not experiment.only_asks:
        return "timed contacts that end"
    if course.after[course.own.susceptible]:
        return f"leaving {course.own.susceptible} after a wait"
    return edges.objection(experiment)


# From coarse to fine, and then the papers' own.
THEORIES = {
    "well_mixed": _mean_field_theory(
        mean_field.all_together,
        name="Well mixed",
        equation=(r"\text{new}(t+1) = S(t) [1 - (1 - p\, I(t))^{\langle k \rangle}]",),
        symbols="S and I are shares of the unvaccinated, ⟨k⟩ their mean degree, and p the mean chance per edge.",
        assumptions="Every node has the mean degree, and meets fresh random partners in every step.",
        blind_spot="it ignores that degrees differ and that a node keeps its neighbours",
    ),
    "degree_based": _mean_field_theory(
        mean_field.by_degree,
        name="Degree-based mean field",
        equation=(r"\text{new}_k(t+1) = S_k(t) [1 - \prod_l (1 - p_{lk}\, x_l(t))^{k P(l|k)}]",),
        symbols=(
            "p is the mean chance per step along an edge from degree l to degree k. x is the infectious share of "
            "degree l; a case that cannot infect its own infector counts as (l − 1)/l."
        ),
        assumptions="Nodes of one degree are alike, and draw fresh neighbours by degree in every step.",
        blind_spot="it reshuffles neighbours in every step, while a real node keeps the same few",
    ),
    "individual": _mean_field_theory(
        mean_field.by_node,
        name="Individual mean field",
        equation=(r"\text{new}_i(t+1) = S_i(t) [1 - \prod_j (1 - p_{j \to i}\, I_j(t))]",),
        symbols="S and I are one node's chances, j runs over the neighbours of i, and p is the edge's chance per step.",
        assumptions="Every node and edge is kept, but the states of neighbours are independent.",
        blind_spot="it treats neighbours as independent, so infection echoes back to the node that it came from",
    ),
    "pairwise": Theory(
        name="Pairwise",
        equation=(r"\text{new}_i(t+1) = S_i(t) [1 - \prod_j (1 - p_{j \to i}\, P(I_j|S_i))]",),
        symbols="P is the chance that neighbour j is infectious if i is susceptible; it has an equation of its own.",
        assumptions="The two ends of each edge are followed together; a susceptible node's neighbours are independent.",
        blind_spot="infection lingers in clusters larger than a pair, most of all near the threshold",
        supports=_ANY_SETTING | _ANY_MODEL - {Feature.DURATIONS},
        solver=edges.Pairwise,
        stretch=2,
        bytes_per_edge=300,
        growth=edges.pair_growth,
    ),
    "message_passing": Theory(
        name="Message passing",
        equation=(
            r"S_i(t) = S_i(0) \prod_j \theta_{j \to i}(t)",
            r"\theta_{j \to i}(t+1) = \theta_{j \to i}(t) - p_{j \to i}\, \phi_{j \to i}(t)",
        ),
        symbols=(
            "θ is the chance that neighbour j has not yet passed the infection to i, and φ that j is also infectious, "
            "both with i unable to infect j."
        ),
        assumptions="Infection reaches a node along each of its edges independently: exact on trees.",
        blind_spot="loops and chance tie a node's risks together, most of all near the threshold",
        supports=_ANY_SETTING | ONE_INFECTION,
        objection=edges.objection,
        solver=edges.MessagePassing,
        stretch=2,
        bytes_per_edge=500,
        growth=edges.message_growth,
    ),
    "neighbourhood": Theory(
        name="Neighbourhood",
        equation=(r"S_i(t) = S_i(0) \left\langle \prod_j S_{j \to i}(t - d_{j \to i}) \right\rangle",),
        symbols=(
            "j runs over the neighbourhood of i: its edges, and the short paths between its neighbours. d is the delay "
            "of infection from j to i within it, and ⟨ ⟩ the mean over those. S of j leaves that neighbourhood out."
        ),
        assumptions="Every loop lies within a neighbourhood. Large neighbourhoods are sampled.",
        blind_spot="loops longer than a neighbourhood, and chance, tie a node's risks together",
        supports=ANY_POPULATION | ONE_INFECTION,
        objection=_objection_in_neighbourhoods,
        solver=neighbourhoods.Neighbourhoods,
        growth=neighbourhoods.growth,
        tolerance=1e-3,
        stretch=2,
        sampled=True,
        bytes_per_edge=8000,
    ),
    "sun": Theory(
        name="Sun 2014",
        equation=(
            r"\text{SIR:}\quad \frac{dI_k}{dt} = \beta k S_k \Theta - I_k",
            r"\Theta = \sum_k \frac{k P(k) I_k}{\langle k \rangle}",
            r"\text{SIS:}\quad I_k(t+1) = (1 - I_k)(1 - \vartheta_k)",
            r"\vartheta_k = \prod_l (1 - \beta I_l)^{k l P(l) / \langle k \rangle}",
        ),
        symbols="β is the mean chance per edge (Eq. 2). Eq. 8 has k where the paper's own threshold, Eq. 5, has k − 1.",
        assumptions="The paper's Eq. 8 (SIR, in continuous time) and 12–14 (SIS), with no degree correlations.",
        blind_spot="it draws fresh neighbours all the time, and its SIR runs in continuous time",
        supports=features("NO_IMMUNITY LASTING_IMMUNITY WEIGHTS ALL_NEIGHBOURS"),
        solver=sun.solver,
        formula=sun.model_threshold,
    ),
    "zhou": Theory(
        name="Zhou 2006",
        equation=(r"\frac{dI_k}{dt} = \lambda C \frac{k}{\langle k \rangle} (1 - I_k)\, I",),
        symbols="I is the infected share of all nodes, or of degree k. The paper writes A for C, and sets it to 1.",
        assumptions="The paper's Eq. 6: continuous time, no degree correlations, and no contact spent on the infector.",
        blind_spot="it forgets the contacts that a case wastes on its infector and on those it has infected",
        supports=features("NO_RECOVERY LIMITED_CONTACTS"),
        solver=zhou.solver,
    ),
}


def theories_for(subject: Experiment | Model) -> list[str]:
    """Those that cover it, from coarse to fine, but for the sampled one and the papers' own formulas."""
    usual = {key: theory for key, theory in THEORIES.items() if not theory.printed and not theory.sampled}
    if isinstance(subject, Experiment):
        keys = [key for key, theory in usual.items() if not theory._lacks(subject)]
    else:
        keys = [key for key, theory in usual.items() if needs_of(subject.compartments) <= theory.supports]
    return [key for key in keys if key != "pairwise" or "message_passing" not in keys]  # Which it would repeat.


def finest_theory(subject: Experiment | Model, *, for_threshold: bool = False) -> str:
    """The one to quote. Where none applies it is the default, which then says why."""
    keys = theories_for(subject)
    if for_threshold and isinstance(subject, Experiment) and edges.lacks_threshold(subject):
        keys = [key for key in keys if key != "pairwise"]
    return next(reversed(keys), "degree_based")
