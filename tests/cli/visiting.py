"""Start `epicore serve`, and visit it over HTTP and Bokeh's websocket as a browser does, but without drawing.

For the tests of serving and installing, and for the benchmark of a class.
"""

import collections
import contextlib
import json
import os
import re
import subprocess
import sys
import time
import uuid
from http.cookies import SimpleCookie
from pathlib import Path
from urllib.parse import urlencode, urljoin, urlsplit

import psutil
from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import websocket_connect

EPICORE = (sys.executable, "-m", "epicore")
_READY = r"epicore is at (\S+) "
PATIENCE = 400  # Seconds: a first start may have to compile on a busy machine.


@contextlib.contextmanager
def serving(log, *options, command=(*EPICORE, "serve", "--port", "0"), ready=_READY, judged=True, **popen):
    """Gives the page's address and the process. If `judged`, it must stop when told to, having logged no traceback."""
    with open(log, "w") as stream:
        process = subprocess.Popen([*command, *options], stdout=stream, stderr=subprocess.STDOUT, **popen)
    try:
        deadline = time.monotonic() + PATIENCE
        while not (found := re.search(ready, log.read_text())):
            assert process.poll() is None, log.read_text()
            assert time.monotonic() < deadline, log.read_text()
            time.sleep(0.1)
        yield found[1], process
        if judged:
            process.terminate()
            assert process.wait(30) == 0
            assert "Traceback" not in log.read_text(), log.read_text()
    except Exception as error:
        error.add_note(f"The server's log:\n{log.read_text()[-3000:]}")
        raise
    finally:
        process.kill()
        process.wait()


def wait_for_compiler(process):
    """Until the server has stopped compiling behind the page."""
    server = psutil.Process(process.pid)
    while server.children() or server.cpu_percent(0.5) > 10:
        time.sleep(0.1)


def wait_until_at_rest(*processes):
    """Until the servers have also built their spare pages, which they begin after three idle seconds."""
    servers, before = [psutil.Process(process.pid) for process in processes], -1
    while (spent := sum(sum(each.cpu_times()[:2]) for each in servers)) > before + 0.1 or any(
        each.children() for each in servers
    ):
        before = spent
        time.sleep(4)


@contextlib.contextmanager
def serving_checkouts(folder, others):
    """This checkout's server and that of each other, by name, once all are at rest."""
    roots = {"ours": Path(__file__).parents[2]} | {Path(other).name: Path(other).resolve() for other in others}
    with contextlib.ExitStack() as stack:
        servers = {
            name: stack.enter_context(
                serving(Path(folder, f"{name}.log"), cwd=root, env={**os.environ, "PYTHONPATH": str(root)})
            )
            for name, root in roots.items()
        }
        wait_until_at_rest(*(process for _, process in servers.values()))
        yield servers


def _map(**entries):
    return {"type": "map", "entries": list(entries.items())}


def _event(name, **values):
    return {
        "kind": "MessageSent",
        "msg_type": "bokeh_event",
        "msg_data": {"type": "event", "name": name, "values": _map(**values)},
    }


class Visitor:
    """One browser tab, with its own cookies. `models` mirrors the page's models by id, as the server sent them."""

    def __init__(self, address, headers=None):
        self.address, self.headers, self.cookies = address, headers or {}, {}
        self.models, self.changes, self.unanswered = {}, collections.Counter(), 0
        self.told = []

    def _request(self, url, headers=(), **options):
        cookies = {"Cookie": "; ".join(map("=".join, self.cookies.items()))} if self.cookies else {}
        headers = self.headers | cookies | dict(headers)
        timeouts = {"connect_timeout": PATIENCE, "request_timeout": PATIENCE}
        return HTTPRequest(url, headers=headers, follow_redirects=False, **timeouts, **options)

    async def fetch(self, path="", form=None, follow=True, **options):
        """The response after any redirects."""
        url, options = (
            urljoin(self.address, path),
            options | ({"method": "POST", "body": urlencode(form)} if form else {}),
        )
        response = await AsyncHTTPClient(max_clients=200).fetch(self._request(url, **options), raise_error=False)
        for header in response.headers.get_list("Set-Cookie"):
            self.cookies |= {name: morsel.coded_value for name, morsel in SimpleCookie(header).items()}
        if follow and response.code in (301, 302, 303):
            return await self.fetch(urljoin(url, response.headers["Location"]))
        return response

    async def request_page(self, query=""):
        page = await self.fetch(query and f"?{query}")
        assert page.code == 200
        self.token = re.search(r'"token":"([^"]+)"', page.body.decode())[1]
        return page.body.decode()

    async def connect(self, origin=None):
        host = self.headers.get("Host", urlsplit(self.address).netloc)
        request = self._request(
            urljoin(self.address, "ws").replace("http", "ws", 1), {"Origin": origin or f"http://{host}"}
        )
        self.socket = await websocket_connect(request, subprotocols=["bokeh", self.token], max_message_size=2**27)
        assert (await self._receive())[0] == "ACK"
        await self._send("PULL-DOC-REQ", {})
        await self.until(lambda: self.models)

    async def arrive(self, query=""):
        await self.request_page(query)
        await self.connect()
        await self.patch([_event("document_ready")])
        await self.until(self.is_playing)
        return self

    async def patch(self, events):
        self.unanswered += 1
        await self._send("PATCH-DOC", {"events": events})

    async def move(self, key, value):
        """Let go of a control at `value`, and wait for the next curves."""
        form = next(model for model in self.named("Form") if f'["key", "{key}"]' in json.dumps(model["attributes"]))
        owner = next(
            id for id, model in self.models.items() if model["attributes"].get("data", {}).get("id") == form["id"]
        )
        # Earlier releases, which the benchmarks time too, have the curves in a Bokeh source.
        source = next((id for id, model in self.models.items() if model["attributes"].get("name") == "lines"), None)
        (frame,) = self.named("CurvesFrame")

        def curves():
            return self.changes[source], frame["attributes"].get("drawing")

        before = curves()
        await self.patch([_event("data_event", model={"id": owner}, data=_map(key=key, value=value, mark="a:1"))])
        await self.until(lambda: curves() != before)

    async def settle(self):
        await self.until(lambda: not any(model["attributes"].get("busy") for model in self.named("Header")))

    async def leave(self):
        """Say goodbye, and wait until the connection has closed."""
        if self.socket.protocol is None:
            return
        self.socket.close(1001)
        while await self.socket.read_message() is not None:
            pass

    def named(self, component):
        return [model for model in self.models.values() if re.fullmatch(rf"{component}\d+", model["name"])]

    def is_playing(self):
        """Whether the animation has all that it needs: the network, where its nodes are, and a run."""
        return any(all(map(canvas["attributes"].get, ("graph", "places", "run"))) for canvas in self.named("Canvas"))

    def text(self):
        return json.dumps([model["attributes"] for model in self.models.values()], ensure_ascii=False)

    async def until(self, condition):
        while not condition():
            kind, content = await self._receive()
            assert kind != "ERROR", content
            self.unanswered -= kind == "OK"
            self._collect(content)
            for event in content.get("events", ()):
                if event["kind"] == "MessageSent":
                    self.told.append(event["msg_data"])
                if (id := event.get("model", {}).get("id")) in self.models:
                    self.changes[id] += 1
                    if event["kind"] == "ModelChanged":
                        self.models[id]["attributes"][event["attr"]] = event["new"]

    def _collect(self, node):
        if isinstance(node, dict) and node.get("type") == "object" and "id" in node:
            self.models[node["id"]] = node
            node.setdefault("attributes", {})
        for child in node.values() if isinstance(node, dict) else node:
            if isinstance(child, dict | list):
                self._collect(child)

    async def _send(self, kind, content):
        for part in ({"msgid": uuid.uuid4().hex, "msgtype": kind}, {}, content):
            await self.socket.write_message(json.dumps(part))

    async def _receive(self):
        parts = [await self.socket.read_message()]
        assert parts[0] is not None, "the server closed the connection"
        header = json.loads(parts[0])
        parts += [await self.socket.read_message() for _ in range(2 + 2 * header.get("num_buffers", 0))]
        return header["msgtype"], json.loads(parts[2])
