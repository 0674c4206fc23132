"""Three hundred phones on one server, over loopback: python -m benchmarks.live_class

The phones are clients in this process, and share the cores with the server. So is the lecturer, who steers through the
register as another replica would; the time of a step runs from her click to the last phone's new screen.
"""

import asyncio
import contextlib
import random
import tempfile
import time
from pathlib import Path

import numpy as np
from tornado.httpclient import AsyncHTTPClient

import epicore as ec
from epicore.classroom import GameRules, Lectern, Register, among_simulations
from tests.classroom.phoning import Phone
from tests.cli.visiting import serving, wait_for_compiler

PHONES, STEPS = 300, 20
SCENARIO = ec.Scenario(nodes=375, model="covid", initial=7)


async def hold_class(address: str, lectern: Lectern) -> None:
    AsyncHTTPClient.configure(None, max_clients=2 * PHONES)
    phones, choices = [Phone(address, lectern.roll().code) for _ in range(PHONES)], random.Random(1)

    async def join(number: int) -> None:
        await AsyncHTTPClient().fetch(f"{address}join")
        assert await phones[number].send("enter", nickname=f"Student {number}")

    async def timed(action, *arguments) -> float:
        waiting = asyncio.gather(*(phone.next_screen() for phone in phones))
        await asyncio.sleep(1.5)  # Until all wait.
        began = time.perf_counter()
        await asyncio.to_thread(action, *arguments)
        await waiting
        return time.perf_counter() - began

    began = time.perf_counter()
    await asyncio.gather(*map(join, range(PHONES)))
    print(f"{PHONES} phones fetch the page and join, all at once: {time.perf_counter() - began:.2f} s")
    await timed(lectern.start_game, SCENARIO, SCENARIO.build_network(), GameRules(doses=5))
    days = []
    for step in range(1, STEPS + 1):
        playing = [phone for phone in phones if phone.screen["options"]]
        await asyncio.gather(
            *(phone.choose("home" if phone.screen["ill"] else choices.choice(["out", "test"])) for phone in playing)
        )
        days.append(await timed(lectern.advance, 1))
        assert {phone.screen["over"].split(" · ")[0] for phone in phones} == {f"Day {step}"}
    print(
        f"The last of them sees a new day after {np.median(days):.2f} s; the slowest of {STEPS} days, {max(days):.2f} s"
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.closing(Register(Path(folder) / "classes")) as register:
        with serving(Path(folder) / "log", "--classes", str(register.path)) as (address, process):
            ec.run(SCENARIO.replace(runs=1))
            wait_for_compiler(process)
            lectern = Lectern.of_new_class(register, hours=1, places=500, most_classes=1)
            asyncio.run(hold_class(address, lectern))
        lectern.advance(365)
        began = time.perf_counter()
        debrief = among_simulations(lectern.game(), 1000, ["degree_based"])
        print(
            f"The simulations after a game of {len(debrief.infectious) - 1} days: {time.perf_counter() - began:.1f} s"
        )


if __name__ == "__main__":
    main()
