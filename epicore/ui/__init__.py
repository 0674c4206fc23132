"""The dashboard: one store for each visitor, and small views of it.

`state/` has the store, `parts/` the components and `shell/` the page; then there is a folder for each view.
`publishing/` turns those views into a file that needs no server.
"""

import lazy_loader

__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)

__all__ = ["explore", "publish"]
