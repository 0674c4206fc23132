"""epicore beside its peers: `python -m benchmarks.compare [WORKLOAD ...]`, after `make bench` has installed them.

Every simulator gets the same graph, in a process of its own. A peer whose mean outcome differs from ours by more than
4.5 standard errors is not simulating the same thing, so its time is left out and the exit status is 1.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import epicore as ec
from benchmarks.ours import FILES, median_seconds, network_of
from benchmarks.peers import PEERS
from benchmarks.workloads import WORKLOADS, Workload

PEER_PYTHON = Path(__file__).parents[1] / ".venv-peers" / "bin" / "python"
OTHER_PYTHONS = {"plain loop": sys.executable, "graph-tool": PEER_PYTHON.parents[1] / "graph-tool" / "bin" / "python"}
Timings = dict[str, dict[str, Any]]


def measure(python: Any, module: str, *arguments: Any) -> dict[str, Any]:
    printed = subprocess.run([python, "-m", module, *arguments], check=True, stdout=subprocess.PIPE, text=True).stdout
    return json.loads(printed.splitlines()[-1])


def arrays_of(work: Workload) -> dict[str, Any]:
    rows = network_of(work).outgoing
    arrays = {"indptr": rows.indptr, "indices": rows.indices} | (
        {} if rows.weights is None else {"weights": rows.weights}
    )
    if work.graph == "school":
        times, *ends = np.loadtxt(FILES[work.graph], np.int32, usecols=range(3), unpack=True)
        arrays["rows"] = np.column_stack([times - times[0], *np.unique(ends, return_inverse=True)[1]]).astype(np.int32)
    return arrays


def time_everyone(key: str) -> tuple[Timings, bool]:
    timings, all_agree = {"epicore": measure(sys.executable, "benchmarks.ours", key)}, True
    ours = np.array(timings["epicore"]["outcomes"])
    with tempfile.TemporaryDirectory() as folder:
        graph = Path(folder) / "graph.npz"
        np.savez(graph, **arrays_of(WORKLOADS[key]))
        for peer in (peer for peer, (_, workloads) in PEERS.items() if key in workloads):
            timing = measure(OTHER_PYTHONS.get(peer, PEER_PYTHON), "benchmarks.peers", peer, key, graph)
            theirs = np.array(timing["outcomes"])
            errors = (theirs.mean() - ours.mean()) / (ours.std() * np.sqrt(1 / len(ours) + 1 / len(theirs)))
            print(
                f"{key} {peer} {timing['version']}: outcome {theirs.mean():,.0f} in {len(theirs)} runs, ours "
                f"{ours.mean():,.0f} ({errors:+.1f} SE); {timing['per_run'] * 1e3:.3g} ms per run",
                file=sys.stderr,
            )
            if abs(errors) <= 4.5:
                timings[peer] = timing
            else:
                all_agree = False
                print(f"{key} {peer} DISAGREES, and is left out", file=sys.stderr)
    return timings, all_agree


def row(*cells: Any) -> None:
    print("| " + " | ".join(map(str, cells)) + " |")


def header(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def ms(seconds: float) -> str:
    return f"{seconds * 1e3:,.0f}" if seconds >= 0.1 else f"{seconds * 1e3:.3g}"


def fastest_peer(timings: Timings) -> str:
    """The plain loop stands in where no library can do the work."""
    libraries = [name for name in timings if name not in ("epicore", "plain loop")]
    return min(libraries, key=lambda name: timings[name]["per_run"], default="plain loop")


def report(results: dict[str, Timings]) -> None:
    header("ms per run", "epicore", *PEERS, "Lead", "Floor")
    for key, timings in results.items():
        work, lead = WORKLOADS[key], timings[fastest_peer(timings)]["per_run"] / timings["epicore"]["per_run"]
        cells = (ms(timings[name]["per_run"]) if name in timings else "" for name in ("epicore", *PEERS))
        row(f"{key}: {work.title}", *cells, f"{lead:.0f}×", f"{work.floor}×" + " MISSED" * (lead < work.floor))
    header("", "Fastest peer", "Single run, ms (peer)", "Two threads", "First result, s (peer)", "Peak MB (peer)")
    for key, timings in results.items():
        ours, peer = timings["epicore"], timings[fastest_peer(timings)]
        row(
            key,
            fastest_peer(timings),
            f"{ms(ours['single'])} ({ms(peer['single'])})",
            f"{ours['one_thread'] / ours['two_threads']:.2f}×",
            f"{ours['cold']:.1f} ({peer['cold']:.1f})",
            f"{ours['megabytes']:.0f} ({peer['megabytes']:.0f})",
        )


def compare_generators() -> None:
    ours = median_seconds(lambda seed: ec.networks.barabasi_albert(1_000_000, mean_degree=8, seed=seed))
    peer = measure(PEER_PYTHON, "benchmarks.peers", "igraph")
    lead = f"{peer['per_run'] / ours:.0f}×, floor 3×"
    print(f"\nMake BA with 10⁶ nodes: {ms(ours)} ms; igraph {peer['version']} {ms(peer['per_run'])} ms ({lead})")


def main(keys: list[str]) -> int:
    chosen = keys or list(WORKLOADS)
    for key in [key for key in chosen if not FILES.get(WORKLOADS[key].graph, Path()).exists()]:
        print(f"{key} is left out: its network is not at {FILES[WORKLOADS[key].graph]}", file=sys.stderr)
        chosen.remove(key)
    results = {key: time_everyone(key) for key in chosen}
    report({key: timings for key, (timings, _) in results.items()})
    if not keys:
        compare_generators()
    return 0 if all(agree for _, agree in results.values()) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
