"""Work that Bokeh and Panel repeat for every visitor, and that a server can spare them.

The page is the same without them.
"""

import copy
import functools
from typing import Any

import panel as pn
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.settings import settings
from panel.io import server

from ._panel import is_page

_UNCHANGEABLE = (type(None), bool, int, float, str)


@functools.cache
def take_shortcuts() -> None:
    settings.perform_document_validation = False  # It only logs advice.
    pn.config.apply_signatures = False  # They are for a notebook's help.
    pn.config.browser_info = False  # Seven messages, which nothing reads.
    _remember_defaults()
    _remember_resources()


def _remember_defaults() -> None:
    """Bokeh copies and checks a property's default each time it is read, which is thousands of times for one page."""
    work_out, known = PropertyDescriptor._get_default, dict[Any, Any]()

    def default(descriptor: Any, model: Any) -> Any:
        if descriptor.name in (model.themed_values() or ()):
            return work_out(descriptor, model)
        if (key := (type(model), descriptor)) in known:
            return known[key]
        value = work_out(descriptor, model)
        if type(value) in _UNCHANGEABLE and not descriptor.has_unstable_default(model):
            known[key] = value
        return value

    PropertyDescriptor._get_default = default


def _remember_resources() -> None:
    """Panel searches the disk for the scripts and style sheets of every class that it knows, for each visitor."""
    search, known = server.bundle_resources, dict[Any, Any]()

    def bundle(roots: Any, resources: Any, **options: Any) -> Any:
        if options or not is_page(pn.state.curdoc):
            return search(roots, resources, **options)
        if (key := (resources.mode, resources.root_url, pn.state.rel_path)) not in known:
            known[key] = search(roots, resources)
        return copy.deepcopy(known[key])

    server.bundle_resources = bundle
