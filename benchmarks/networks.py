"""How fast networks are made and measured: python -m benchmarks.networks"""

import subprocess
import sys
import time

import epicore as ec
from epicore.networks._generators import GENERATORS
from epicore.vaccination._strategies import STRATEGIES

IGRAPH_SECONDS = 2.7  # For BA with 10⁶ nodes; benchmarks.compare times it afresh.
LARGEST = """
import resource, time, epicore as ec
start = time.perf_counter()
ec.networks.barabasi_albert(10**7, mean_degree=8, seed=1)
print(f"{time.perf_counter() - start:.1f} s, peak {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB")
"""


def seconds(work, repeats=3):
    """The best CPU time of `repeats` calls."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def main():
    largest = subprocess.run([sys.executable, "-c", LARGEST], capture_output=True, text=True, check=True).stdout
    print(f"BA, 10⁷ nodes and 4×10⁷ edges: {largest.strip()} (target: under 3 GB)")
    took = seconds(lambda: ec.networks.barabasi_albert(10**6, mean_degree=8, seed=1), 5)
    print(f"BA, 10⁶ nodes: {took:.3f} s, {IGRAPH_SECONDS / took:.0f}× igraph's {IGRAPH_SECONDS} s (target 3×, aim 20×)")

    people = seconds(lambda: ec.networks.population(10**6, seed=1), 2)
    print(f"Population by age, 10⁶ people in 18 bands and 4 settings: {people:.1f} s of CPU time (target: 10 s)")

    print("\nms to generate, at 10⁴, 10⁵ and 10⁶ nodes (target: a slider's 250 ms up to 10⁵)")
    for entry in (entry for entry in GENERATORS.values() if entry.random):
        times = [seconds(lambda n=10**power, make=entry.function: make(n, seed=1)) for power in (4, 5, 6)]
        print(f"  {entry.name:26}", *(f"{1000 * took:8.1f}" for took in times))

    print("\nseconds on BA at 10³, 10⁴ and 10⁵ nodes: all structure measures, and each strategy's choice of 10%")
    model = ec.Model("SIR", transmission=0.2)
    jobs = {"structure": lambda network: ec.networks.structure(network).summary()}
    for key in STRATEGIES:
        jobs[key] = lambda network, key=key: ec.vaccinate(network, strategy=key, fraction=0.1, model=model)
    for name, job in jobs.items():
        job(ec.networks.karate_club())
        networks = [ec.networks.barabasi_albert(10**power, seed=1) for power in (3, 4, 5)]
        print(f"  {name:26}", *(f"{seconds(lambda n=network, job=job: job(n), 1):8.2f}" for network in networks))


if __name__ == "__main__":
    main()
