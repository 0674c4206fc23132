"""Plots and films as files, drawn by matplotlib. Each module loads on first use, since a film needs no HoloViews."""

import lazy_loader

__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)
