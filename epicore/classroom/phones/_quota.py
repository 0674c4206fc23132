"""`Quota`: so many of something in a minute, for each sender."""

import collections
import time
from collections.abc import Hashable

_SECONDS = 60


class Quota:
    def __init__(self, most: int) -> None:
        self._most, self._since = most, time.monotonic()
        self._used: collections.Counter[Hashable] = collections.Counter()

    def is_spent(self, sender: Hashable) -> bool:
        if time.monotonic() - self._since >= _SECONDS:
            self._since = time.monotonic()
            self._used.clear()
        return self._used[sender] >= self._most

    def use(self, sender: Hashable) -> None:
        self._used[sender] += 1
