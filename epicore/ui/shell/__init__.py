"""The views put together, as a page or for a notebook."""

import lazy_loader

# On first use, since the process that compiles for a server has no use for Panel.
__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)
