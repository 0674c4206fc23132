"""`Board`: the class's code, its QR code, and who has joined."""

import ipaddress
from typing import Any
from urllib.parse import urlencode, urlsplit

import param
import segno

from epicore.ui.parts import Component
from epicore.ui.state import LiveClass

_LONGEST_ADDRESS = 300
_UNREACHABLE = (
    "Phones cannot reach this address. Start the server with --address 0.0.0.0; or, if it runs in a container, open "
    "this page by the computer's own name or number."
)


def _is_this_computer(address: str) -> bool:
    host = urlsplit(address).hostname or ""
    try:
        return ipaddress.ip_address(host).is_loopback or ipaddress.ip_address(host).is_unspecified
    except ValueError:
        return host.rpartition(".")[2] == "localhost"


class Board(Component):
    door = param.Dict({}, doc="The code, the addresses at which phones may join, the chosen one, and its QR code.")
    members = param.List(doc="For each, a number and a nickname.")

    scripts = ("_board.js",)
    sheets = ("board",)

    def __init__(self, live: LiveClass) -> None:
        super().__init__()
        self._live, self._addresses, self._chosen = live, list[str](), 0
        live.param.watch(self._show, "roll")
        self._show()

    def hear(self, message: Any) -> None:
        action, value = message["action"], message.get("value")
        if action == "here" and isinstance(value, str) and len(value) <= _LONGEST_ADDRESS:
            others = list(self._live.addresses) if _is_this_computer(value) else []
            self._addresses, self._chosen = [f"{address}join" for address in others or [value]], 0
            self._hand_over_key()
        elif action == "address" and value in range(len(self._addresses)):
            self._chosen = int(value)
        elif action == "remove" and isinstance(value, int) and self._live.lectern and self._live.roll:
            self._live.lectern.remove(value)
            self._live.refresh()
        self._show()

    def _hand_over_key(self) -> None:
        if self._live.lectern and self._live.roll:
            self.tell(self._live.lectern.key)

    def _show(self, *_: Any) -> None:
        roll = self._live.roll
        self.members = [[each.id, each.nickname] for each in roll.members] if roll else []
        if roll is None or not self._addresses:
            self.door = {}
            return
        address = self._addresses[self._chosen]
        link = f"{address}?{urlencode({'code': roll.code, 'invitation': roll.invitation})}"
        if link != self.door.get("link"):
            self._hand_over_key()
            rows = ["".join(map(str, row)) for row in segno.make_qr(link, error="m").matrix]
            place = {"addresses": self._addresses, "chosen": self._chosen, "link": link, "rows": rows}
            warning = _UNREACHABLE if _is_this_computer(address) else ""
            self.door = place | {"code": roll.code, "expires": roll.expires, "warning": warning}
