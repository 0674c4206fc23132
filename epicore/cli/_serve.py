"""`epicore serve`."""

import errno
import os
import re
import socket
from typing import Any

import click

from epicore._base import declarations
from epicore.ui import Limits
from ._options import Command, Option, Parsed, declared_option, given

_EVERYWHERE = ("0.0.0.0", "::", "")


def _prefix(text: str) -> str:
    if not re.fullmatch(r"(/?[\w~-][\w.~-]*)?(/[\w~-][\w.~-]*)*/?", text, re.ASCII):
        raise ValueError("a prefix is a path of letters, digits and hyphens, such as /epidemics")
    return f"/{text.strip('/')}".rstrip("/")


def _origin(text: str) -> str:
    """The host and port of an address, which may be pasted whole."""
    found = re.fullmatch(r"(?:https?://)?([\w*.-]+(?::\d+)?)(?:/.*)?", text.strip().lower(), re.ASCII)
    if not found:
        raise ValueError("give the host in the students' address bar, such as epi.example.edu or epi.example.edu:8443")
    return found[1].removesuffix(":443")  # Browsers leave that port out.


def _origins(text: str) -> list[str]:
    return [_origin(part) for part in text.split(",")]


def _from_environment(*names: str, **settings: Any) -> Option:
    return Option(
        names, **{"envvar": f"EPICORE_{names[0][2:].upper().replace('-', '_')}", "show_envvar": True, **settings}
    )


OPTIONS = [
    _from_environment(
        "--port",
        type=click.IntRange(0, 65535),
        metavar="N",
        default=5006,
        show_default=True,
        envvar="PORT",
        help="The port; 0 takes any that is free.",
    ),
    _from_environment(
        "--address",
        "--host",
        metavar="HOST",
        default="localhost",
        show_default=True,
        help="Where to listen; 0.0.0.0 lets in other computers.",
    ),
    Option(["--show"], is_flag=True, help="Open the dashboard in a browser."),
    _from_environment(
        "--prefix", type=Parsed("path", _prefix), default="", help="Serve under a path, such as /epidemics."
    ),
    _from_environment("--password", help="Ask visitors for this class password, which cannot be empty."),
    _from_environment(
        "--lessons", type=click.Path(exists=True, file_okay=False), metavar="DIR", help="A folder of your own lessons."
    ),
    _from_environment(
        "--classes",
        type=click.Path(dir_okay=False),
        metavar="FILE",
        help="Where live classes are kept; unset, classes.sqlite in your own folder of program data.",
    ),
    Option(["--check"], is_flag=True, help="Check the lessons, compile every kernel, and exit without serving."),
    *(
        declared_option(f"max_{key}", declaration, "Limits for each visitor (also EPICORE_MAX_NODES and so on)")
        for key, declaration in declarations(Limits).items()
    ),
    _from_environment(
        "--allow-websocket-origin",
        type=Parsed("host", _origins),
        multiple=True,
        section="Connections",
        help="The host that students type, if a proxy passes on another. Repeat it, or use commas, for several.",
    ),
    _from_environment(
        "--websocket-mb",
        type=click.IntRange(1),
        metavar="N",
        default=20,
        show_default=True,
        section="Connections",
        help="The largest message from a browser. Uploads travel in smaller pieces.",
    ),
    _from_environment(
        "--session-seconds",
        type=click.IntRange(1),
        metavar="N",
        default=120,
        show_default=True,
        section="Connections",
        help="How long to keep a page that is still loading or has lost its connection. A closed tab goes at once.",
    ),
    _from_environment(
        "--spare-pages",
        type=click.IntRange(0),
        metavar="N",
        default=32,
        show_default=True,
        section="Connections",
        help="Pages that are built while the server is idle, for a class that arrives at once.",
    ),
]


@click.command("serve", cls=Command, params=OPTIONS)
def command(lessons: str | None, classes: str | None, check: bool, show: bool, **values: Any) -> None:
    """Serve the dashboard. It needs no internet connection.

    \b
      epicore serve --show
      epicore serve --address 0.0.0.0 --password swordfish --lessons my-lessons
    """
    from epicore.teaching import load_lessons

    n_lessons = len(load_lessons(lessons))
    # The page reads its settings from the environment, as it must under `panel serve`.
    limits = [f"max_{key}" for key in declarations(Limits)]
    os.environ.update({f"EPICORE_{key.upper()}": str(value) for key, value in given(values, limits).items()})
    Limits.from_environment()
    if lessons:
        os.environ["EPICORE_LESSONS"] = os.path.abspath(lessons)
    # click takes an empty variable for an unset one. Removed here, it tells the page that this command has seen it.
    variable = os.environ.pop("EPICORE_PASSWORD", None)
    password = variable if values["password"] is None else values["password"]
    if password is not None and not password.strip():
        cure = "give one, or leave it out to let everyone in"
        raise click.BadParameter(f"it is empty; {cure}", param_hint="--password or EPICORE_PASSWORD")
    origins = [origin for listed in values.pop("allow_websocket_origin") for origin in listed]

    import platformdirs

    from epicore.classroom import Register
    from epicore.ui import LiveClass, compile_everything, warm_up
    from ._server import make_server, run_server

    if check:
        click.echo("Compiling …", err=True)
        compile_everything()
        warm_up()
        click.echo(f"Ready to serve, with {n_lessons} lessons.")
        return
    LiveClass.register = Register(classes or platformdirs.user_state_path("epicore", False) / "classes.sqlite")
    settings = {key: value for key, value in values.items() if key not in limits}
    try:
        server = make_server(origins=origins, classes=LiveClass.register, **settings)
    except OSError as error:
        cure = "--port" if error.errno in (errno.EADDRINUSE, errno.EACCES) else "--address"
        place = f"{values['address']}:{values['port']}"
        raise ValueError(f"cannot listen on {place}: {error.strerror}; choose another {cure}") from None

    def start() -> None:
        click.echo("Warming up (the first start compiles, and takes longer) …", err=True)
        warm_up()
        server.start()
        links = [f"http://{host}:{server.port}{values['prefix']}/" for host in _hosts(values["address"])]
        LiveClass.addresses = links[1:]
        click.echo(f"epicore is at {links[0]}  (Ctrl-C stops it)")
        for link in links[1:]:
            click.echo(f"On your network: {link}")
        if show:
            click.launch(links[0])

    run_server(server, start)


def _hosts(address: str) -> list[str]:
    """The names under which a server that listens on `address` is reached."""
    import psutil

    if address not in _EVERYWHERE:
        return [f"[{address}]" if ":" in address else address]
    if any(map(os.path.exists, ("/.dockerenv", "/run/.containerenv"))):  # Its own addresses are no use to students.
        return ["localhost"]
    found = (entry for entries in psutil.net_if_addrs().values() for entry in entries if entry.family == socket.AF_INET)
    return ["localhost", *(entry.address for entry in found if not entry.address.startswith(("127.", "169.254.")))]
