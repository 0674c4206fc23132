"""One module for each family of network formats, and the choice among them."""

from ._detect import read_draft
