"""The Class tab: the lecturer's side of a live class."""

from ._tab import ClassTab
