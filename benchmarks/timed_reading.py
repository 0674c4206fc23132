"""Time and memory to load and run 10⁷ contacts, none of which merge: `python -m benchmarks.timed_reading`."""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import epicore as ec
from benchmarks.reading import verdict

ROWS, NODES, PARTNERS = 10**7, 10_000, 100
TARGET_GB = 2.0
KINDS = {
    "badges: t i j and two classes": ("", "{0}\t{1}\t{2}\tC{3}\tC{4}\n"),
    "names, start and end": ("source,target,start,end\n", "person {1},person {2},{0},{5}\n"),
}


def write_contacts(path: Path, header: str, row: str) -> None:
    """Ten rows in every other tick of 20 seconds, among 10⁶ pairs."""
    rng, block = np.random.default_rng(1), 10**5
    with path.open("w") as file:
        file.write(header)
        for first in range(0, ROWS, block):
            ticks = np.arange(first, first + block) // 10
            start, source = 1_254_385_800 + 20 * (ticks + ticks // 2), rng.integers(NODES, size=block)
            target = (source + rng.integers(1, PARTNERS + 1, block)) % NODES
            columns = start, source, target, source // 25, target // 25, start + 20
            file.writelines(map(row.format, *(column.tolist() for column in columns)))


def load(path: str) -> None:
    network = ec.read_temporal_network(path).repeat(on="weekdays")
    model = ec.Model("SIR", transmission=200, recovery=0.2, time="continuous", unit="day")
    print(f"  {ec.simulate(network, model, initial=10, runs=8, seed=1).cases.mean():,.0f} cases in a run")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    held = sum(column.nbytes for column in network.contacts if column is not None) / 1e9
    print(f"  {network}: {time.process_time():.0f} s of CPU, {held:.2f} GB of contacts")
    print(f"  peak {peak:.2f} GB; target {TARGET_GB:g} GB, {verdict(peak < TARGET_GB)}")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for kind, layout in KINDS.items():
            write_contacts(path := Path(folder) / "contacts.txt", *layout)
            print(f"{kind} ({path.stat().st_size / 1e6:.0f} MB)", flush=True)
            subprocess.run([sys.executable, "-m", "benchmarks.timed_reading", str(path)], check=True)


if __name__ == "__main__":
    load(sys.argv[1]) if sys.argv[1:] else main()
