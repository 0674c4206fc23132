"""Sorting people into groups, so that the pairs who share one are of the wanted ages."""

from epicore._base import Bools, Floats, Ints, bare_kernel, inlined

# What a household of children alone costs. The cost of a pair is twice the relative error of its two bands.
_NO_ADULT = 0.05


@inlined
def _shift(source: int, target: int, band: int, members: Ints, excess: Floats, weight: Floats, most: float) -> float:
    """Move a person of `band` between two groups. Returns the change in the weighted squares of `excess`."""
    change = 0.0
    members[source, band] -= 1
    for other in range(members.shape[1]):
        before = excess[band, other]
        after = before + (members[target, other] - members[source, other])
        change += weight[band, other] * (min(after, most) ** 2 - min(before, most) ** 2)
        excess[other, band] = excess[band, other] = after
    members[target, band] += 1
    return change


@inlined
def _lacks_adult(members: Ints, group: int, is_child: Bools) -> int:
    children = adults = 0
    for band in range(members.shape[1]):
        children += members[group, band] * is_child[band]
        adults += members[group, band] * (1 - is_child[band])
    return children if adults == 0 else 0


@bare_kernel
def improve(
    people: Ints,
    places: Ints,
    allowances: Floats,
    band: Ints,
    group: Ints,
    members: Ints,
    excess: Floats,
    weight: Floats,
    most: float,
    is_child: Bools,
) -> None:
    """Try a change for each of `people`, and keep it if it costs less than its allowance (Metropolis' rule).

    A place below the number of people is another person to swap with, and those past it are groups to move to.
    `members` counts each group by band, and `excess` is how many pairs of two bands there are beyond those wanted.
    An excess above `most` costs no more.
    """
    for turn in range(len(people)):
        person, place = people[turn], places[turn]
        swaps = place < len(band)
        source, target = group[person], group[place] if swaps else place - len(band)
        if source == target or (swaps and band[person] == band[place]):
            continue
        alone = _lacks_adult(members, source, is_child) + _lacks_adult(members, target, is_child)
        cost = _shift(source, target, band[person], members, excess, weight, most)
        if swaps:
            cost += _shift(target, source, band[place], members, excess, weight, most)
        cost += _NO_ADULT * (_lacks_adult(members, source, is_child) + _lacks_adult(members, target, is_child) - alone)
        if cost <= allowances[turn]:
            group[person] = target
            if swaps:
                group[place] = source
            continue
        if swaps:
            _shift(source, target, band[place], members, excess, weight, most)
        _shift(target, source, band[person], members, excess, weight, most)
