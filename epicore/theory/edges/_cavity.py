"""What the theories on edges share: the risk from all of a node's edges but one."""

import numpy as np

from epicore._base import Floats, Ints, bare_kernel


@bare_kernel
def combine_risks(indptr: Ints, risks: Floats, others: Floats, totals: Floats) -> None:
    """The chance that at least one of a row's independent `risks` strikes: in `totals`, and in `others` without each.

    A pass each way needs no division, so a risk of exactly 1 is no special case, and tiny risks keep their digits.
    """
    for node in range(len(totals)):
        first, last = np.uint64(indptr[node]), np.uint64(indptr[node + 1])
        total = 0.0
        for edge in range(first, last):
            others[edge] = total
            total = total * (1 - risks[edge]) + risks[edge]
        totals[node], total = total, 0.0
        for edge in range(first, last):
            back = np.uint64(first + last - edge) - np.uint64(1)
            others[back] = others[back] * (1 - total) + total
            total = total * (1 - risks[back]) + risks[back]
