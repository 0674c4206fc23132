"""`Outbreak`: one chain's guess at all that happened, with the tables that its kernels read. They call it `w`."""

from typing import NamedTuple

import numpy as np

from epicore._base import Bools, Floats, Ints, Words
from epicore.simulation import Timetable
from ._courses import CourseArrays
from ._links import LinkRows

NEVER = np.inf
# The hazard of an infection that nothing explains. The earliest has it, which only scales the likelihood; any other
# that has it is an *orphan*, which a chain is soon rid of, unless the list is impossible.
UNEXPLAINED = 1e-100
OUTSIDE = -1  # Its place among the `rates`.


class Outbreak(NamedTuple):
    """Arrays by node have one row more, for the course that is being proposed."""

    links: LinkRows
    law: CourseArrays
    timetable: Timetable
    earliest: Floats  # These four are as in `Seen`.
    latest: Floats
    listed: Bools
    reported: Bools
    first_test: Ints  # Of each node.
    tested_at: Floats
    given: Bools  # The first cases, if several were seen at once. Their infections are not weighed.
    exposed: Bools  # The nodes whose infections are: neither those, nor the vaccinated.
    rates: Floats  # The hazard per unit of weight for each kind of link, and last that from outside.
    random: Words

    infected_at: Floats
    first_state: Ints
    following: Ints  # (node, state): the next state, or −1.
    entered: Floats  # (node, state), or NEVER.
    left: Floats
    spreads_from: Floats  # When it first is infectious, or NEVER,
    spreads_until: Floats  # and when last.
    pressure: Floats  # The hazard from other nodes at the moment of its infection,
    n_sources: Ints  # and the links that add to that.

    path: Ints  # Room for one course's states,
    waits: Floats  # for its stays,
    times: Floats  # and for its times of entry.
    touched: Ints  # Room for the nodes whose pressure a proposal changes,
    pressures: Floats  # and for their new pressures
    counts: Ints  # and sources.

    coefficients: Floats  # (node, kind of link): its pressure, per unit of that rate.
    exposures: Floats  # For each of the `rates`, what was escaped per unit of it.

    lag: float  # In steps an infection shows one step after its contact; otherwise 0.
    until: float
    soonest: float  # No infection is before this.
    first_seen: float
    reach: float  # The longest that a course is likely to be.
    log_missed: float  # Of the chance that a test of an infectious node is negative.
    has_given: bool
    may_hide: bool  # Whether a node that is not listed can have been infected.
    n_exposed: float
    n_changes: int = 0  # The proposals that have been taken.
    origin: float = 0.0  # The earliest infection, from which infection from outside counts.
