"""`epicore serve` as a real process, and two of them behind the real proxy."""

import asyncio
import contextlib
import gzip
import os
import re
import shutil
import socket
import subprocess
import sys
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import pytest
import yaml
from tornado.httpclient import HTTPClientError

from epicore._base import declarations
from epicore.classroom import Lectern, Register
from epicore.cli._serve import OPTIONS
from epicore.teaching import load_lessons
from epicore.ui import Limits
from tests.classroom.phoning import Phone
from tests.cli.visiting import EPICORE, Visitor, serving

ROOT = Path(__file__).parents[2]
PASSWORD = "Zoë & co"
LESSON = """\
format = 1
title = "Our own measles"

[scenario]
nodes = 123

[[page]]
question = "Does it spread?"
choices = ["Yes", "No"]
answer = 1
why = "It is far above the threshold."
"""


@pytest.fixture(scope="module")
def classroom(tmp_path_factory):
    """Two replicas with every option that a lecturer would set: their addresses and processes."""
    folder = tmp_path_factory.mktemp("class")
    (folder / "lessons").mkdir()
    (folder / "lessons" / "measles.toml").write_text(LESSON)
    options = ["--prefix", "epi/101/", "--password", PASSWORD, "--lessons", "lessons", "--max-nodes", "5000"]
    options += ["--allow-websocket-origin", "https://Epi.example.test/epi/101/,other.test:8443"]
    with contextlib.ExitStack() as stack:
        yield [stack.enter_context(serving(folder / f"{number}.log", *options, cwd=folder)) for number in range(2)]


async def logged_in(address, **options):
    visitor = Visitor(address, **options)
    assert (await visitor.fetch("login", form={"password": PASSWORD}, follow=False)).code == 303
    return visitor


def test_it_listens_on_this_computer_alone(classroom):
    listening = psutil.Process(classroom[0][1].pid).net_connections()
    assert {entry.laddr.ip for entry in listening if entry.status == "LISTEN"} in ({"127.0.0.1"}, {"127.0.0.1", "::1"})


def test_health_needs_no_password_or_prefix(classroom):
    async def codes():
        return [(await Visitor(classroom[0][0]).fetch(path)).code for path in ("health", "/health")]

    assert asyncio.run(codes()) == [200, 200]


@pytest.mark.parametrize("path", ["/epi/101/", "/epi/101", "/", "/epi/101/app"])
def test_a_link_survives_the_login_and_a_mistyped_password(classroom, path):
    async def visit():
        visitor = Visitor(classroom[0][0])
        login = await visitor.fetch(f"{path}?nodes=321&tab=network")
        assert b"Class password" in login.body
        assert b"//" not in login.body  # It asks no other host for anything.
        assert b"not the password" in (await visitor.fetch(login.effective_url, form={"password": "guess"})).body
        assert b"Class password" in (await visitor.fetch()).body
        return await visitor.fetch(login.effective_url, form={"password": PASSWORD})

    page = asyncio.run(visit())
    assert page.effective_url == f"{classroom[0][0]}?nodes=321&tab=network"
    assert b'"token"' in page.body


def test_the_websocket_needs_the_password_and_the_pages_own_host_or_an_allowed_one(classroom):
    async def visit():
        visitor = await logged_in(classroom[0][0], headers={"Host": "lecture-hall.test:5006"})
        await visitor.arrive()
        await visitor.leave()
        with pytest.raises(HTTPClientError, match="403"):
            await visitor.connect(origin="http://elsewhere.test")
        for origin in ("https://epi.example.test", "https://other.test:8443"):  # As behind a proxy that rewrites Host.
            await visitor.connect(origin=origin)
            await visitor.leave()
        visitor.cookies.clear()
        with pytest.raises(HTTPClientError, match="403"):
            await visitor.connect()

    asyncio.run(visit())


def test_a_phone_needs_no_password_and_may_reach_any_replica(classroom):
    async def visit(lectern):
        phone = Phone(classroom[0][0], lectern.roll().code)
        await phone.send("enter", nickname="Ana")
        phone.address = classroom[1][0]
        waiting = asyncio.ensure_future(phone.next_screen())
        await asyncio.sleep(0.2)
        lectern.ask(load_lessons()["threshold"], 0, revealed=False)
        await waiting
        phone.address = classroom[0][0]
        await phone.choose(3)

    with contextlib.closing(Register(os.environ["EPICORE_CLASSES"])) as register:
        asyncio.run(visit(lectern := Lectern.of_new_class(register, hours=1, places=9, most_classes=9)))
        assert lectern.roll().tally.counts == [0, 0, 1]


def test_lessons_and_limits_reach_the_page(classroom):
    async def visit():
        visitor = await logged_in(classroom[0][0])
        await visitor.request_page("tab=lessons&nodes=5001")
        await visitor.connect()
        await visitor.leave()
        return visitor.text()

    text = asyncio.run(visit())
    assert "Our own measles" in text
    assert "5,000 nodes" in text


def test_scripts_are_compressed_and_unchanged(classroom):
    async def visit():
        visitor = await logged_in(classroom[0][0])
        scripts = re.findall(r'src="([^"]*(?:bokeh|panel)\.min\.js[^"]*)"', await visitor.request_page())
        assert len(scripts) == 2
        for script in scripts:
            plain = await visitor.fetch(script, decompress_response=False)
            packed = await visitor.fetch(script, decompress_response=False, headers={"Accept-Encoding": "gzip"})
            assert gzip.decompress(packed.body) == plain.body
            assert 3 * len(packed.body) < len(plain.body)
            assert (await visitor.fetch(script, headers={"If-None-Match": packed.headers["Etag"]})).code == 304
        for missing in ("static/js/none.js", "static/extensions/panel/none.js", "static/extensions/none/none.js"):
            assert (await visitor.fetch(missing)).code == 404

    asyncio.run(visit())


def test_a_closed_tab_ends_its_session_and_a_slow_one_keeps_it(classroom):
    async def visit():
        closing, dropped = await logged_in(classroom[0][0]), await logged_in(classroom[0][0])
        before = [set((await visitor.arrive()).models) for visitor in (closing, dropped)]
        await closing.leave()
        dropped.socket.protocol.stream.close()
        await dropped.leave()  # Too late for the server to hear.
        for _ in range(60):  # Connecting again shows which session answers: a new one has new models.
            await asyncio.sleep(1.5)
            closing.models = {}
            await closing.connect()
            await closing.leave()
            if len(before[0] & set(closing.models)) < len(before[0]) / 2:
                break
        else:
            pytest.fail("the session outlived its tab")
        dropped.models = {}
        await dropped.connect()
        assert set(dropped.models) == before[1]
        await dropped.leave()

    asyncio.run(visit())


def test_a_port_in_use_is_named(classroom):
    command = [*EPICORE, "serve", "--port", str(urlsplit(classroom[0][0]).port)]
    ended = subprocess.run(command, capture_output=True, text=True)
    assert ended.returncode == 1
    assert re.fullmatch("Error: .*choose another --port\n", ended.stderr)


@pytest.mark.parametrize("empty", ["", "  "])
def test_an_empty_password_refuses_to_start(epicore, monkeypatch, empty):
    assert "it is empty" in epicore(f"serve --password '{empty}'", code=2).stderr
    monkeypatch.setenv("EPICORE_PASSWORD", empty)
    assert "EPICORE_PASSWORD: it is empty" in epicore("serve", code=2).stderr


def test_panel_serve_refuses_an_empty_password_too():
    command = [sys.executable, "-m", "panel", "serve", ROOT / "app", "--address", "127.0.0.1", "--port", "0"]
    ended = subprocess.run(command, env=os.environ | {"EPICORE_PASSWORD": ""}, capture_output=True, timeout=120)
    assert (ended.returncode, b"EPICORE_PASSWORD is empty" in ended.stderr) == (1, True)


def test_faulty_lessons_stop_the_start_and_are_named(epicore):
    Path("lessons").mkdir()
    Path("lessons/a.toml").write_text(LESSON.replace("nodes = 123", "nodes = -1"))
    Path("lessons/b.toml").write_text(LESSON.replace("answer", "answr"))
    assert re.search(r"a\.toml.*nodes(.|\n)*b\.toml.*answr", epicore("serve --lessons lessons", code=1).stderr)
    assert "EPICORE_LESSONS" not in os.environ


@contextlib.contextmanager
def proxy(folder, replicas):
    """nginx with deploy/nginx.conf, in which only the addresses are changed."""
    nginx = shutil.which("nginx", path=os.pathsep.join([os.environ["PATH"], "/usr/sbin"]))
    assert nginx, "this test needs nginx"
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    site = (ROOT / "deploy" / "nginx.conf").read_text().replace("listen 8080", f"listen 127.0.0.1:{port}")
    for number, replica in enumerate(replicas, 1):
        site = site.replace(f"replica-{number}:5006", replica)
    scratch = "".join(f"{kind}_temp_path {folder};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; error_log stderr; events {{}}"
        f"http {{ {scratch} log_format seats '$seat $uri $status $upstream_addr';"
        f"access_log {folder}/seats seats;\n{site}}}"
    )
    with subprocess.Popen([nginx, "-p", folder, "-e", "stderr", "-c", folder / "nginx.conf"]) as process:
        try:
            while not (folder / "pid").exists():
                assert process.poll() is None
                time.sleep(0.05)
            yield f"http://127.0.0.1:{port}/epi/101/"
        finally:
            process.terminate()


def test_the_proxy_spreads_one_ip_address_over_replicas_and_keeps_each_browser_on_its_own(classroom, tmp_path):
    alive = [f"127.0.0.1:{urlsplit(address).port}" for address, _ in classroom]

    async def visit(address):
        students = [await logged_in(address) for _ in range(30)]
        for student in students * 3:
            assert (await student.fetch("health")).code == 200
        for student in students[:2]:  # Each replica signs its own logins, so a stray request would be refused.
            await student.arrive("nodes=200")
            await student.move("transmission", 0.3)
            await student.leave()

    # The third replica is down, as its port is ours and does not listen; its students are spread over the others.
    with socket.socket() as down:
        down.bind(("127.0.0.1", 0))
        with proxy(tmp_path, [*alive, f"127.0.0.1:{down.getsockname()[1]}"]) as address:
            asyncio.run(visit(address))
    served = {}
    for line in (tmp_path / "seats").read_text().splitlines():
        served.setdefault(line.split()[0], set()).add(line.split()[-1])
    assert len(served) == 30
    assert all(len(replicas) == 1 for replicas in served.values())
    assert set.union(*served.values()) == set(alive)  # By chance alone this fails once in 10⁸ times.


def test_the_proxy_passes_on_the_scheme_of_a_proxy_before_it(tmp_path):
    class Echo(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.end_headers()
            self.wfile.write(self.headers["X-Forwarded-Proto"].encode())

    async def schemes(address):
        return [(await Visitor(address, headers).fetch()).body for headers in ({}, {"X-Forwarded-Proto": "https"})]

    with HTTPServer(("127.0.0.1", 0), Echo) as replica:
        threading.Thread(target=replica.serve_forever, daemon=True).start()
        with proxy(tmp_path, [f"127.0.0.1:{replica.server_port}"] * 3) as address:
            assert asyncio.run(schemes(address)) == [b"http", b"https"]
        replica.shutdown()


def test_the_compose_file_passes_on_every_limit_and_option():
    passed = yaml.safe_load((ROOT / "compose.yaml").read_text())["x-replica"]["environment"]
    variables = {option.envvar for option in OPTIONS} | {f"EPICORE_MAX_{key.upper()}" for key in declarations(Limits)}
    assert set(passed) == variables - {
        None,
        "PORT",
        "EPICORE_ADDRESS",
        "EPICORE_LESSONS",
        "EPICORE_CLASSES",
    }  # The image's.


def test_the_compose_file_runs_what_the_proxy_expects():
    services = yaml.safe_load((ROOT / "compose.yaml").read_text())["services"]
    site, front = (ROOT / "deploy" / "nginx.conf").read_text(), services.pop("proxy")
    port = re.search(r"PORT=(\d+)", (ROOT / "Dockerfile").read_text())[1]
    assert re.findall(r"^\s+server (\S+);", site, re.MULTILINE) == [f"{name}:{port}" for name in services]
    assert list(front["depends_on"]) == list(services)
    assert f"listen {front['ports'][0].rpartition(':')[2]};" in site
    assert (ROOT / front["volumes"][0].partition(":")[0]).read_text() == site
    assert all(set(service["networks"]) <= set(front["networks"]) for service in services.values())
    kept = re.search(r"EPICORE_CLASSES=(\S+)/", (ROOT / "Dockerfile").read_text())[1]
    assert all(service["volumes"] == [f"classes:{kept}"] for service in services.values())
