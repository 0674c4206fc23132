"""Pages that are built before anyone asks, on a real server of a small page."""

import asyncio
import sys
import time

import pytest

from tests.cli.visiting import Visitor, serving

PAGE = """
import time
import panel as pn
from bokeh.models import Div

print("built", flush=True)
pn.state.curdoc.add_root(div := Div(text=f"{time.time()} {dict(pn.state.session_args)}"))
waiting = getattr(pn.state.curdoc.session_context.request, "on_arrival", [])
waiting.append(lambda arguments: div.update(text=div.text.replace("{}", str(arguments))))
pn.state.on_session_destroyed(lambda _: print("ended", flush=True))
"""
SERVE = """
from pathlib import Path
from epicore.classroom import Register
from epicore.cli import _server, _spares

_server.APP, _spares._IDLE_SECONDS = Path("page.py"), 0.3
server = _server.make_server(
    address="127.0.0.1", port=0, prefix="/epi", password="secret", origins=[], websocket_mb=1, session_seconds=2,
    classes=Register("never-made.sqlite"), spare_pages=2,
)
ready = lambda: print(f"epicore is at http://127.0.0.1:{server.port}/epi/ now", flush=True)
_server.run_server(server, lambda: (server.start(), ready()))
"""


@pytest.mark.slow
def test_a_spare_page_goes_to_one_visitor_with_the_password_at_their_link_and_then_ends(tmp_path):
    (tmp_path / "page.py").write_text(PAGE)
    log = tmp_path / "log"

    async def logged(word, count):
        while log.read_text().count(word) < count:
            await asyncio.sleep(0.05)

    async def ask(query=""):
        await (visitor := Visitor(address)).fetch("login", form={"password": "secret"}, follow=False)
        await visitor.request_page(query)
        return visitor

    async def built_at(visitor):
        await visitor.connect()
        await visitor.leave()
        (page,) = (model for model in visitor.models.values() if model["name"] == "Div")
        return page["attributes"]["text"].split(" ", 1)

    async def visit():
        await logged("built", 2)
        await asyncio.sleep(3)  # Longer than a session that nobody uses is kept.
        asked = time.time()
        assert (await Visitor(address).fetch(follow=False)).code == 302
        linked, plain, late = [await built_at(await ask(query)) for query in ("nodes=5", "", "nodes=6")]
        assert float(plain[0]) < float(linked[0]) < asked < float(late[0])
        assert [linked[1], plain[1], late[1]] == ["{'nodes': [b'5']}", "{}", "{'nodes': [b'6']}"]
        await logged("built", 5)
        slow = await ask("nodes=7")
        await logged("ended", 4)
        assert (await built_at(slow))[1] == "{'nodes': [b'7']}"

    with serving(log, command=[sys.executable, "-c", SERVE], cwd=tmp_path) as (address, _):
        asyncio.run(asyncio.wait_for(visit(), 120))
