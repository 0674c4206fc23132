"""Where the cells of a sweep run: on the calling thread, on threads, or on a Dask cluster.

Each executor takes the cells in order, keeps only a few in hand at once, and yields them as they finish.
"""

import concurrent.futures
import contextlib
import functools
import itertools
import queue
import threading
import uuid
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any, NamedTuple

from epicore._base import Cancel, checked_workers, shown, stop_if_cancelled
from epicore.io import NodeRows
from epicore.network import Network
from epicore.scenario import Fetched, Scenario

_PATIENCE = 0.1  # Seconds between looks at the request to stop.


class Cell(NamedTuple):
    """One point of a sweep on one draw of its network."""

    place: tuple[int, int]  # The point and the draw.
    scenario: Scenario
    source: Fetched


Work = Callable[..., Any]  # (scenario, network, *, workers) -> what is kept of the cell
Finished = Iterator[tuple[tuple[int, int], Any]]


def _sharing_networks(cells: Iterable[Cell], prepare: Callable[[Cell], Any]) -> Iterator[tuple[Cell, Any]]:
    """Each cell with `prepare(cell)`, which successive cells on the same network share."""
    key: Hashable = None
    prepared = None
    for cell in cells:
        if cell.scenario.network_key() != key:
            key, prepared = cell.scenario.network_key(), prepare(cell)
        yield cell, prepared


def _build(scenario: Scenario, network: Network | None, nodes: NodeRows | None) -> Network:
    return scenario.build_network(Fetched(network, nodes))


def _built_once(cell: Cell) -> Callable[[], Network]:
    lock, build = threading.Lock(), functools.cache(lambda: _build(cell.scenario, *cell.source))

    def network() -> Network:
        with lock:
            return build()

    return network


def _as_they_finish(futures: Iterator[tuple[Any, Any]], window: Callable[[], int]) -> Finished:
    """Results of lazily submitted futures, `window()` at a time. Those still pending at the end are cancelled."""
    pending: dict[Any, Any] = {}
    done: queue.SimpleQueue[Any] = queue.SimpleQueue()
    try:
        while True:
            for place, future in itertools.islice(futures, max(window() - len(pending), 0)):
                pending[place] = future
                future.add_done_callback(lambda _, place=place: done.put(place))
            if not pending:
                return
            stop_if_cancelled()
            try:
                place = done.get(timeout=_PATIENCE)
            except queue.Empty:
                continue
            yield place, pending.pop(place).result()
    finally:
        for future in pending.values():
            future.cancel()


def executed(work: Work, cells: Iterable[Cell], n_cells: int, workers: int | None, cluster: Any) -> Finished:
    """On the `cluster`, or else on so many `workers`. One worker is the calling thread."""
    if cluster is not None and workers is not None:
        raise ValueError("workers counts local threads, and a cluster brings its own; give one or the other")
    if cluster is not None:
        return on_cluster(work, cells, cluster=cluster)
    workers = checked_workers(workers)
    return on_this_thread(work, cells) if workers == 1 else on_threads(work, cells, workers=workers, n_cells=n_cells)


def on_this_thread(work: Work, cells: Iterable[Cell]) -> Finished:
    for cell, network in _sharing_networks(cells, _built_once):
        stop_if_cancelled()
        yield cell.place, work(cell.scenario, network(), workers=1)


def on_threads(work: Work, cells: Iterable[Cell], *, workers: int, n_cells: int) -> Finished:
    # A pool of its own: with fewer cells than workers, each cell waits for blocks of runs on the shared one.
    pool, stop = concurrent.futures.ThreadPoolExecutor(workers, "epicore-sweep"), Cancel()

    def task(scenario: Scenario, network: Callable[[], Network]) -> Any:
        return work(scenario, network(), workers=max(1, workers // n_cells))

    shared = _sharing_networks(cells, _built_once)
    try:
        futures = ((cell.place, pool.submit(stop.run, task, cell.scenario, network)) for cell, network in shared)
        yield from _as_they_finish(futures, lambda: 2 * workers)
    finally:
        stop.set()
        pool.shutdown(wait=False, cancel_futures=True)


def on_cluster(work: Work, cells: Iterable[Cell], *, cluster: Any) -> Finished:
    with _client(cluster) as client:
        sources: dict[str, Any] = {}

        def task(name: str, function: Callable[..., Any], *arguments: Any) -> Any:
            return client.submit(function, *arguments, key=f"epicore_{name}-{uuid.uuid4().hex}")

        def prepare(cell: Cell) -> Any:
            network, nodes = cell.source
            if network is not None and network.identity not in sources:
                sources[network.identity] = _send(client, network)
            build = functools.partial(_build, nodes=nodes)
            return task("network", build, cell.scenario, network and sources[network.identity])

        shared, remote = _sharing_networks(cells, prepare), functools.partial(work, workers=1)
        futures = ((cell.place, task("cell", remote, cell.scenario, network)) for cell, network in shared)
        yield from _as_they_finish(futures, lambda: 4 * max(sum(client.nthreads().values()), 1))


def _same(network: Network) -> Network:
    return network


def _send(client: Any, network: Network) -> Any:
    """A task that holds the network. Scattered data would be lost with its worker; the scheduler keeps a task."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(_same, network, key=f"epicore_source-{network.identity}")


@contextlib.contextmanager
def _client(cluster: Any) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("work on a cluster needs Dask; install it with: pip install distributed") from None
    if isinstance(cluster, Client):
        yield cluster
        return
    if not (isinstance(cluster, str) and cluster.strip()) and not hasattr(cluster, "scheduler_address"):
        raise ValueError(f"cluster is a Dask client, a Dask cluster or a scheduler's address; got {shown(cluster)}")
    try:
        client = Client(cluster, set_as_default=False)
    except OSError as error:
        raise ValueError(f"no Dask scheduler answers at {shown(cluster)}; start one, or check the address") from error
    with client:
        yield client
