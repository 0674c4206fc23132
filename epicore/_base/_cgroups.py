"""The limits that Linux's control groups set: a container's, a batch job's or a service's.

Groups nest, and the limit of every group around a process holds for it too.
"""

import contextlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_PROCESS = Path("/proc/self")
_UNIFIED = ""  # Version 2 has one tree for all controllers, and lists none by name.


def core_limits() -> Iterator[float]:
    """The time that each group may take, in cores."""
    for group in _groups_around("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with contextlib.suppress(OSError, ValueError):  # The other version, or "max".
                quota, period = map(int, " ".join((group / name).read_text() for name in names).split())
                if quota > 0:
                    yield quota / period


def memory_limits() -> Iterator[tuple[int, int]]:
    """Each group's limit in bytes, and what all its processes hold of that, without files that are only cached."""
    for group in _groups_around("memory"):
        for name in ("memory.max", "memory.limit_in_bytes"):
            with contextlib.suppress(OSError, ValueError):  # The other version, or "max".
                limit, counts = int((group / name).read_text()), dict(map(str.split, _lines(group / "memory.stat")))
                held = ("anon", "shmem") if name == "memory.max" else ("total_rss", "total_shmem")
                yield limit, sum(int(counts.get(kind, 0)) for kind in held)


def _groups_around(controller: str) -> Iterator[Path]:
    """The folder of this process's group, and of those around it as far as they can be seen."""
    places: dict[str, PurePosixPath] = {}
    for line in _lines(_PROCESS / "cgroup"):
        _, controllers, place = line.split(":", 2)
        places |= dict.fromkeys(controllers.split(","), PurePosixPath(place))
    for line in _lines(_PROCESS / "mountinfo"):
        fields = line.split(" ")
        top, folder, kind, options = fields[3], Path(fields[4]), fields[-3], fields[-1].split(",")
        if kind == "cgroup2" or (kind == "cgroup" and controller in options):
            own = places.get(_UNIFIED if kind == "cgroup2" else controller)
            inside = own.relative_to(top) if own and own.is_relative_to(top) else PurePosixPath()
            yield from (folder / each for each in (inside, *inside.parents))


def _lines(file: Path) -> list[str]:
    try:
        return [line for line in file.read_text(errors="surrogateescape").split("\n") if line]
    except OSError:  # Not Linux, or a sandbox that hides it.
        return []
