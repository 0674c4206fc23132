"""Private names of other libraries: each is used in one module, and these tests fail when one disappears."""

import re
from pathlib import Path
from unittest.mock import Mock

import numba
import numpy as np
import panel as pn
import pytest
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.core.serialization import Serializer
from bokeh.server.connection import ServerConnection
from bokeh.server.server import BaseServer
from panel.custom import JSComponent, ReactiveESM
from panel.pane.base import ModelPane
from panel.reactive import Syncable

from epicore._base._jit import _part_options

ROOT = Path(__file__).parents[1] / "epicore"
USED_IN = {
    "ui/parts/_panel.py": {
        JSComponent: ["_esm", "_stylesheets", "_handle_msg", "_send_msg", "_patch_datamodel_ref", "_render_esm"],
        ReactiveESM: ["_bundle_path", "_update_properties"],
        Syncable: ["_event_coroutine", "_process_bokeh_event", "_change_event"],
        ModelPane: ["_bokeh_model", "_rename", "_rerender_params", "_transform_object", "_update", "_updates"],
        pn.widgets.FileDropper: ["_process_event"],
        pn.Column(): ["_hooks"],
        pn.state: ["_connected"],
    },
    "ui/parts/_shortcuts.py": {PropertyDescriptor: ["_get_default"], Serializer: ["_encode_bytes", "_encoders"]},
    "cli/_server.py": {
        BaseServer(None, Mock(), Mock()): ["_tornado"],
        ServerConnection(Mock(), Mock(), Mock(), Mock()): ["_socket"],
    },
}


@pytest.mark.parametrize("module", USED_IN)
def test_they_are_still_there(module):
    assert [name for owner, names in USED_IN[module].items() for name in names if not hasattr(owner, name)] == []


def test_numbas_are_still_there():
    cache = numba.njit(cache=True)(_cached)._cache
    assert cache._cache_file._source_stamp
    assert callable(cache.load_overload)
    assert callable(cache._load_overload)
    assert callable(cache.flush)
    assert "pipeline_class" in _part_options()
    with pytest.raises(Exception, match="NRT"):
        numba.njit(_nrt=False)(lambda: np.zeros(3).sum())()


def _cached():
    return 1


@pytest.mark.parametrize("module", [*USED_IN, "_base/_jit.py"])
def test_no_other_module_uses_them(module):
    names = {name for listed in USED_IN.get(module, {}).values() for name in listed} or {"_cache_file", "_nrt"}
    pattern = re.compile(rf"\b({'|'.join(names)})\b")
    assert [path for path in ROOT.rglob("*.py") if pattern.search(path.read_text("utf-8"))] == [ROOT / module]
