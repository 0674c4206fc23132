"""One module for each family of formats, and the choice among them."""

from ._detect import file_contents, read_any_table, read_draft
