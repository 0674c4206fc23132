"""Results in, HoloViews objects out: for notebooks, saved figures and the dashboard."""

import lazy_loader

__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)

__all__ = [
    "curves",
    "figure",
    "phase_diagram",
    "policies",
    "save",
    "sensitivity",
    "strategies",
    "structure",
    "sweep",
    "transmission_tree",
    "transmissions",
]
