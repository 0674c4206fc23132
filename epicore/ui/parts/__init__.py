"""What the views are built from."""

from ._button import Button
from ._downloads import EVERYTHING, Downloads, FileMaker
from ._fold import Fold
from ._fonts import FONT_FOLDER, font_rules
from ._form import Form, is_share, slider_stops
from ._notices import Notices
from ._packed import Packable, packed
from ._panel import ChunkDropper, Component, adopt, keep_styles_inline, stylesheet, update_alone
from ._panes import Pane, Panes
from ._sections import MORE, RELABELLED, RUNS, VACCINATION
from ._shortcuts import take_shortcuts
from ._tables import SCROLLING, buttons, cell, table
from ._text import Markup, Text, as_card, card, columns, row, sentence, stack
from ._theme import FONT, bokeh_theme, palette, plot_pane, plot_renderer, push, themed
