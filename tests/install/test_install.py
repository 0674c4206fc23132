"""Fresh installs, outside the checkout. Each makes an environment, which takes minutes and needs a package index."""

import asyncio
import contextlib
import fnmatch
import json
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from epicore.teaching._lessons import load_lessons
from tests.cli.visiting import Visitor, serving

pytestmark = pytest.mark.timeout(3000)

ROOT = Path(__file__).parents[2]
# Python runs this at start-up, so a server that looks up or dials another host logs a traceback, and fails its test.
OFFLINE = """
import sys, traceback

def refuse(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[1][0] if event == "socket.connect" else arguments[0]
        if host not in (None, "localhost", "127.0.0.1", "0.0.0.0", "::1"):
            print("Traceback of a call to", host, *traceback.format_stack(), file=sys.stderr)
            raise OSError("offline")

sys.addaudithook(refuse)
"""


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, f"{command}\n{done.stdout[-3000:]}\n{done.stderr[-3000:]}"
    return done.stdout


@pytest.fixture
def outside():
    """An empty folder that every user can enter."""
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)
        yield Path(folder).resolve()


def clean_environment():
    ours = ("EPICORE_", "PYTHON", "NUMBA_", "VIRTUAL_ENV", "PIP_CONSTRAINT", "XDG_", "MPL")
    return {name: value for name, value in os.environ.items() if not name.startswith(ours)}


def copy_of_the_project(folder):
    """The files that git does not ignore, as they are now."""
    for name in run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT).split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    return folder


def assert_serves_the_whole_page(address):
    async def visit():
        visitor = Visitor(address)
        for url in re.findall(r'<(?:script|link)[^>]* (?:src|href)="((?!data:)[^"]+)"', await visitor.request_page()):
            assert "//" not in url
            assert (await visitor.fetch(url)).code == 200, url
        await visitor.arrive()
        await visitor.move("contacts", 3)
        await visitor.leave()
        for tab in ("sweep", "vaccinate", "network", "tree", "lessons"):
            await (visitor := Visitor(address)).request_page(f"tab={tab}")
            await visitor.connect()
            await visitor.leave()
        return visitor.text()

    text = asyncio.run(visit())
    assert [lesson.title for lesson in load_lessons().values() if lesson.title not in text] == []


def test_a_wheel_and_then_git_on_the_newest_dependencies(outside):
    project, bin = copy_of_the_project(outside / "project"), outside / "venv" / "bin"
    elsewhere = {"cwd": outside, "env": clean_environment() | {"NUMBA_CACHE_DIR": str(outside / "kernels")}}
    run(sys.executable, "-m", "build", "--outdir", outside / "dist", project)  # The wheel is built from the sdist.
    identity = ["-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false"]
    for words in (["init"], ["add", "."], [*identity, "commit", "--no-verify", "-m", "Test"]):
        run("git", *words, cwd=project)
    run(sys.executable, "-m", "venv", outside / "venv")

    for source in (next((outside / "dist").glob("*.whl")), f"git+{project.as_uri()}"):
        run(bin / "pip", "install", "--no-compile", source, **elsewhere)
        installed = run(bin / "python", "-c", "from epicore._base import *; print(APP); print(ASSETS)", **elsewhere)
        assert all(Path(line).is_relative_to(outside / "venv") for line in installed.splitlines())
        with serving(outside / "log", command=[bin / "epicore", "serve", "--port", "0"], **elsewhere) as (address, _):
            assert_serves_the_whole_page(address)
        run(bin / "epicore", "run", "karate_club", "--out", "results", "--overwrite", **elsewhere)
        run(bin / "epicore", "reproduce", "zhang-1-size", "--quick", "--out", "report", "--overwrite", **elsewhere)
        run(bin / "pip", "uninstall", "--yes", "epicore-sim", **elsewhere)
        assert not (bin / "epicore").exists()


def base_python():
    """A Python that an unprivileged user can run, and whether the tests are able to become that user."""
    for python in (Path(sys.executable).resolve(), Path("/usr/bin/python3")):
        with contextlib.suppress(OSError, subprocess.CalledProcessError):
            probe = [python, "-c", "import ensurepip, tomllib"]
            subprocess.run(probe, check=True, capture_output=True, user=65534, group=65534, extra_groups=[], cwd="/")
            return python, True
    return Path(sys.executable).resolve(), False


class Image:
    """The Dockerfile's own instructions, carried out in a folder that stands for /opt/epicore.

    This machine's Python stands for the base image. USER is obeyed if the tests run as root.
    """

    def __init__(self, context, root):
        self.context, self.root, self.instructions = context, root, {}
        self.environment = clean_environment()
        self.environment["PATH"] = os.pathsep.join([str(root.parent / "base"), os.defpath])
        (root.parent / "base").mkdir()
        python, self.switches_user = base_python()
        (root.parent / "base" / "python").symlink_to(python)
        self.options = {"env": self.environment}
        text = re.sub(r"(?m)^#.*\n", "", (context / "Dockerfile").read_text()).replace("\\\n", " ")
        for line in filter(None, text.replace("/opt/epicore", str(root)).splitlines()):
            word, rest = line.split(" ", 1)
            self.instructions[word] = rest
            if word not in ("FROM", "EXPOSE", "HEALTHCHECK", "ENTRYPOINT", "CMD"):
                getattr(self, word.lower())(rest)

    def env(self, rest):
        for name, value in (pair.split("=", 1) for pair in shlex.split(rest)):
            self.environment[name] = re.sub(r"\$(\w+)", lambda found: self.environment[found[1]], value)

    def workdir(self, rest):
        Path(rest).mkdir(parents=True, exist_ok=True)
        self.options["cwd"] = rest

    def copy(self, rest):
        *sources, target = rest.split()
        rules = [line for line in (self.context / ".dockerignore").read_text().splitlines() if line[:1] != "#"]
        for name in sources:
            last_rule = [rule for rule in rules if fnmatch.fnmatch(name, rule.lstrip("!"))][-1]
            assert last_rule.startswith("!"), f".dockerignore hides {name}"
            source = self.context / name
            (shutil.copytree if source.is_dir() else shutil.copy)(source, Path(self.options["cwd"], target))

    def user(self, rest):
        user, group = map(int, rest.split(":"))
        assert user != 0
        if self.switches_user:
            self.options |= {"user": user, "group": group, "extra_groups": []}

    def run(self, rest):
        run("sh", "-c", rest, **self.options)
        for path in self.root.rglob("*.py"):  # A layer keeps whole seconds, which must not make the kernels stale.
            os.utime(path, (seconds := int(path.stat().st_mtime), seconds))

    def is_healthy(self):
        check = self.instructions["HEALTHCHECK"].split(" CMD ", 1)[1]
        return subprocess.run(check, shell=True, capture_output=True, **self.options).returncode == 0

    def kernels(self):
        return sorted(Path(self.environment["NUMBA_CACHE_DIR"]).rglob("*.nbc"))

    @contextlib.contextmanager
    def started(self):
        command = [word for key in ("ENTRYPOINT", "CMD") for word in json.loads(self.instructions[key])]
        with serving(self.root.parent / "log", command=command, **self.options) as (address, _):
            yield address


def test_the_dockerfiles_steps_give_a_pinned_compiled_offline_server(outside):
    image = Image(copy_of_the_project(outside / "project"), outside / "image")

    def pins(text):
        return {
            (re.sub(r"[_.-]+", "-", name.lower()), version)
            for name, version in re.findall(r"(?m)^(\S+)==([^\s;]+)", text)
        }

    installed = pins(run("pip", "freeze", **image.options))
    assert "numba" in dict(installed)
    assert installed <= pins((ROOT / "constraints.txt").read_text())

    (outside / "offline").mkdir()
    (outside / "offline" / "sitecustomize.py").write_text(OFFLINE)
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    assert image.environment["EPICORE_ADDRESS"] == "0.0.0.0"
    image.environment |= {"PORT": str(port), "PYTHONPATH": str(outside / "offline"), "EPICORE_ADDRESS": "127.0.0.1"}
    compiled = {path: path.stat().st_mtime_ns for path in image.kernels()}
    assert compiled
    assert not image.is_healthy()
    with image.started() as address:
        assert address == f"http://127.0.0.1:{port}/"
        assert image.is_healthy()
        assert_serves_the_whole_page(address)
    run("epicore", "vaccinate", "les_miserables", "--recovery", "0.5", "--doses", "3", **image.options)
    run("epicore", "info", "watts_strogatz", "--model", "SIS", **image.options)
    assert {path: path.stat().st_mtime_ns for path in image.kernels()} == compiled  # Nothing was compiled again.
