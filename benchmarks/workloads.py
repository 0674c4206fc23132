"""The workloads, as plain data that the peers' environment can import too."""

from typing import NamedTuple


class Workload(NamedTuple):
    title: str
    kind: str
    transmission: float
    recovery: float
    first_cases: int
    floor: float  # How many times faster than the fastest peer we must be.
    steps: int | None = None
    graph: str = "BA"
    runs: int = 1024
    probe: int | None = None  # The outcome compared is the infectious count at this step, or else the final size.
    contacts: int | None = None
    bias: float = 0.0
    same_step_recovery: bool = False
    time: str = "discrete"
    shape: float | None = None  # Of a gamma infectious period.
    nodes: int = 10_000


# SEIRH is the model of epiworld's own benchmark (UofUEpiBio/epiworld-benchmark). Its first cases start exposed.
LATENT_DAYS, HOSPITAL_SHARE, HOSPITAL_DAYS = 4, 0.05, 7

WORKLOADS = {
    "W1": Workload("SIR, λ=0.2, μ=1", "SIR", 0.2, 1, 100, floor=8),
    "W2": Workload("SIS, λ=0.1, μ=1, 200 steps", "SIS", 0.1, 1, 100, floor=20, steps=200, probe=100),
    "W3": Workload("SI, λ=0.01, 300 steps", "SI", 0.01, 0, 1, floor=8, steps=300, probe=100),
    "W4": Workload("SIR, λ=0.05, μ=0.1", "SIR", 0.05, 0.1, 100, floor=5),
    "W1w": Workload("W1, Poisson weights, α=2, λ=0.1", "SIR", 0.1, 1, 100, floor=5, graph="BA weighted"),
    "Pu": Workload(
        "Pu's model on email-Enron", "SIR", 1, 0.1, 1, 20, graph="Enron", contacts=5, bias=-0.8, same_step_recovery=True
    ),
    "C1": Workload("Continuous SIR, rates 0.3 and 1", "SIR", 0.3, 1, 10, floor=150, time="continuous"),
    "C2": Workload(
        "Continuous SIS, 0.15 and 1, to t=20", "SIS", 0.15, 1, 100, 150, steps=20, probe=20, runs=128, time="continuous"
    ),
    "C3": Workload("C1 with a gamma period, shape 4", "SIR", 0.3, 1, 10, floor=100, time="continuous", shape=4),
    "T1": Workload("SIR on the timed school, 10⁻³ a second", "SIR", 86.4, 1, 1, 3, graph="school", time="continuous"),
    "W1m": Workload("W1 at 10⁶ nodes, 64 runs", "SIR", 0.2, 1, 10_000, floor=5, nodes=10**6, runs=64),
    **{
        key: Workload(
            f"SEIR with a hospital, {size} nodes", "SEIRH", 0.0392, 1 / 6.7, 100, floor, 100, "WS", nodes=nodes
        )
        for key, size, nodes, floor in (("E1", "10⁴", 10**4, 25), ("E1k", "10⁵", 10**5, 15), ("E1m", "10⁶", 10**6, 25))
    },
}
