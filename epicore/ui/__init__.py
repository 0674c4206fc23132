"""The dashboard: one store for each visitor, and small views of it."""

import lazy_loader

__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)

__all__ = ["explore", "publish"]
