"""Exact coin tosses for every run of a block at once, and the count of their outcomes by run.

A toss compares a uniform number with the chance, binary digit by binary digit. Each random bit says whether the two
first differ here, and if they do the chance's digit is the outcome. Half the open tosses end at each digit, so 512 take
about a dozen random values, and no digit of the chance is ever dropped.
"""

from typing import Any

import numpy as np

from epicore._base import Ints, Words, inlined, int64, part
from epicore.simulation.engines.common import any_lane, load, no_lanes, random_bits, repeated, store, without

MOST_TRIES = 15  # What four bits per run can count.
TALLIES = (1, 2, 3, 4, 8, 12)  # What the lower two can stand for, and the upper two.
_DIGITS = 1076  # No float has a binary digit beyond these.


@inlined
def toss(stream: Any, lanes: Any, chance: float) -> Any:
    """Each of `lanes` with probability `chance`."""
    if chance >= 1:
        return lanes
    won = lanes ^ lanes
    while chance > 0:
        chance *= 2.0**16
        digits = int64(chance)
        chance -= digits
        digits <<= 48
        for _ in range(4):
            for _ in range(4):
                differs = random_bits(stream)
                won |= lanes & differs & repeated(lanes, digits >> 63)
                lanes = without(lanes, differs)
                digits <<= 1
            if not any_lane(lanes):
                return won
    return won


def digit_table(chances: np.ndarray) -> Ints:
    """Each chance's binary digits, along a new first axis, as words of all ones or zeros. Certainty is 0.111…"""
    fraction, exponent = np.frexp(chances)
    count = _DIGITS if chances.max() >= 1 else (56 - exponent.min()) // 4 * 4
    place = 52 - np.add.outer(np.arange(count), exponent)
    digits = np.ldexp(fraction, 53).astype(np.int64) >> np.clip(place, 0, 63) & (place >= 0)
    return -(digits | (chances >= 1))


@inlined
def toss_three(stream: Any, first: Any, second: Any, third: Any, digits: Ints, column: int) -> Any:
    """Three sets of lanes that share none, each with the chance in its own column of `digits`, from `column` on."""
    lanes, at = first | second | third, np.uint64(column)
    won = lanes ^ lanes
    for low in range(0, len(digits), 4):
        for place in range(4):
            row = np.uint64(low + place)
            digit = first & repeated(lanes, digits[row, at]) | second & repeated(lanes, digits[row, at + np.uint64(1)])
            digit |= third & repeated(lanes, digits[row, at + np.uint64(2)])
            differs = lanes & random_bits(stream)
            won, lanes = won | differs & digit, lanes ^ differs
        if not any_lane(lanes):
            break
    return won


@inlined
def _add_three(a: Any, b: Any, c: Any) -> Any:
    """The carry and the sum of three bits."""
    return a & b | (a ^ b) & c, a ^ b ^ c


@part
def add_to_counter(width: Any, values: Words, n_values: int, counter: Words) -> None:
    """Count, for each run, the set bits among the first `n_values`. Item b of `counter` holds bit b of every count."""
    like = no_lanes(width)
    for spare in range(n_values, (n_values + 7) // 8 * 8):
        store(values, spare, like)
    ones, twos, fours = load(like, counter, 0), load(like, counter, 1), load(like, counter, 2)
    for at in range(0, n_values, 8):
        twos_a, ones = _add_three(ones, load(like, values, at), load(like, values, at + 1))
        twos_b, ones = _add_three(ones, load(like, values, at + 2), load(like, values, at + 3))
        fours_a, twos = _add_three(twos, twos_a, twos_b)
        twos_a, ones = _add_three(ones, load(like, values, at + 4), load(like, values, at + 5))
        twos_b, ones = _add_three(ones, load(like, values, at + 6), load(like, values, at + 7))
        fours_b, twos = _add_three(twos, twos_a, twos_b)
        carry, fours = _add_three(fours, fours_a, fours_b)
        for bit in range(3, len(counter) // len(width)):
            held = load(like, counter, bit)
            store(counter, bit, held ^ carry)
            carry &= held
    store(counter, 0, ones)
    store(counter, 1, twos)
    store(counter, 2, fours)


@part
def empty_counter(width: Any, counter: Words, counts: Ints) -> None:
    """Add each run's count to `counts`, and set the counter to zero."""
    for at in range(len(counter)):
        word = counter[at]
        if word:
            bit, first = at // len(width), 64 * (at % len(width))
            for lane in range(64):
                counts[np.uint64(first + lane)] += np.int32((word >> np.uint64(lane) & np.uint64(1)) << np.uint64(bit))
            counter[at] = 0
