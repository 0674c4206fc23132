"""Refuse work that cannot fit in memory, before it starts."""

from ._cgroups import memory_limits
from ._messages import Advice

_ALWAYS_FITS = 64 * 2**20  # Asking the system costs more than a small job does.


def available_memory() -> int:
    """Bytes that this process can still take, within its own limits and its container's."""
    import psutil

    free, process = int(psutil.virtual_memory().available), psutil.Process()
    for limit, held in memory_limits():
        free = min(free, limit - max(held, process.memory_info().rss))
    if hasattr(psutil, "RLIMIT_AS"):  # What `ulimit -v` and `ulimit -d` set; they count memory that is only reserved.
        for kind, used in ((psutil.RLIMIT_AS, "vms"), (psutil.RLIMIT_DATA, "data")):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                free = min(free, limit - getattr(process.memory_info(), used))
    return max(free, 0)


def require_memory(n_bytes: float, what: str, cure: str) -> None:
    """Raise "<what> would need about ...; <cure>" unless that much is free."""
    if n_bytes > _ALWAYS_FITS and n_bytes > (free := available_memory()):
        raise ValueError(
            Advice(
                f"{what} would need about {n_bytes / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is free; ", cure
            )
        )
