"""The outbreak playing on the network. One run is sent once, and the browser plays it."""

from ._animation import Animation, run_note
from ._payloads import groups_payload
from ._player import Canvas, Player
