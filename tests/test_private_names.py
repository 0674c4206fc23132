"""Every use of another library's private name, tested by what it achieves: a name can stay and no longer be called.

None of these is marked slow, so that they also run on the newest libraries.
"""

import ast
import asyncio
import json
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import numba
import numpy as np
import panel as pn
import param
import pytest
from bokeh.document import Document
from bokeh.model import DataModel
from bokeh.models import ImportedStyleSheet, UIElement
from numba.core.registry import cpu_target
from panel.io.document import extra_socket_handlers, schedule_write_events
from panel.io.resources import set_resource_mode
from panel.models.file_dropper import UploadEvent

from epicore._base import CheckedInteger, bare_kernel, part
from epicore.plots.charts._style import hv
from epicore.plots.files._save import figure
from epicore.ui.parts import Button, ChunkDropper, Fold, Text, keep_styles_inline, stack, stylesheet
from tests.cli.visiting import Visitor, serving
from tests.house_rules import PrivateToItsPackage, attributes_used

TESTS = Path(__file__).parent
# Those of numba's cache are tested in test_kernel_cache.py.
TESTED = {
    "_base/_jit.py": "_cache _cache_file _finalized _impl _load_overload _source_stamp",
    "cli/_server.py": "_socket _tornado",
    "plots/charts/_style.py": "_loaded",
    "plots/files/_save.py": "_max_cols",
    "ui/parts/_panel.py": "_WRITE_BLOCK _WRITE_LOCK _change_event _connected _dispatch_msgs _esm _event_coroutine "
    "_hooks _patch_datamodel_ref _process_bokeh_event _process_event _run_in_executor _send_msg _stylesheets "
    "_update_properties",
    "ui/parts/_shortcuts.py": "_get_default",
}
OUR_OWN = {"_password", "_spares"}


@pytest.mark.parametrize("module", PrivateToItsPackage.PATCHING)
def test_each_private_name_in_use_is_tested_here(module):
    """The import rules keep them out of all other modules."""
    tree = ast.parse((TESTS.parent / "epicore" / module).read_text("utf-8"))
    used = {name for *_, name in attributes_used(tree) if name.startswith("_") and not name.endswith("__")}
    assert used - OUR_OWN - PrivateToItsPackage.DOCUMENTED == set(TESTED[module].split())


def printed_by(program):
    """In a process of its own, for what changes a library for good."""
    ran = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    return ran.stdout.split()


# Bokeh's server, and Panel's handling of what a browser sends

SERVE_THE_PROBE = f"""
from pathlib import Path
from epicore.classroom import Register
from epicore.cli import _server

_server.APP = Path({str(TESTS / "probe")!r})
server = _server.make_server(
    address="127.0.0.1", port=0, prefix="", password=None, origins=[], websocket_mb=1, session_seconds=3600,
    classes=Register("never-made.sqlite"),
)
ready = lambda: print(f"epicore is at http://127.0.0.1:{{server.port}}/ now", flush=True)
_server.run_server(server, lambda: (server.start(), ready()))
"""


@pytest.fixture(scope="module")
def probe(tmp_path_factory):
    log = tmp_path_factory.mktemp("probe") / "log"
    with serving(log, command=[sys.executable, "-c", SERVE_THE_PROBE]) as (address, _):
        yield address


def visit(address, act):
    """What `act(visitor)` gives, in a browser that has fetched the page and not yet said that it is drawn."""

    async def whole():
        await (visitor := Visitor(address)).request_page()
        await visitor.connect()
        try:
            return await asyncio.wait_for(act(visitor), 60)
        finally:
            await visitor.leave()

    return asyncio.run(whole())


def message_to_the_probe(visitor, text):
    owner = next(id for id, model in visitor.models.items() if model["name"].endswith("ReactiveESM"))
    values = {"type": "map", "entries": [["model", {"id": owner}], ["data", text]]}
    event = {"type": "event", "name": "data_event", "values": values}
    return {"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}


@pytest.fixture(scope="module")
def moments(probe):
    """What the probe noted as it was built, at a change, at a click behind that, and at a result of work."""

    async def act(visitor):
        (data,), (report,) = visitor.named("Probe"), [each for each in visitor.models.values() if each["name"] == "Div"]
        change = {"kind": "ModelChanged", "model": {"id": data["id"]}, "attr": "value", "new": 1}
        await visitor.patch([change, message_to_the_probe(visitor, "click")])
        await visitor.until(lambda: "result" in report["attributes"]["text"])
        return json.loads(report["attributes"]["text"])

    return visit(probe, act)


def test_a_click_behind_a_change_still_has_the_lock(moments):
    assert list(moments) == ["building", "change", "click", "result"]


def test_the_page_is_only_ever_touched_on_the_event_loop(moments):
    assert [moment for moment, facts in moments.items() if not facts["on the loop"]] == []


@pytest.mark.parametrize("moment", ["change", "click"])
def test_an_answer_is_held_until_it_is_whole(moments, moment):
    assert moments[moment]["held"]


def test_a_click_is_not_counted(moments):
    assert not moments["click"]["counted"]


def test_a_component_hears_and_answers_before_the_page_is_drawn(probe):
    async def act(visitor):
        await visitor.patch([message_to_the_probe(visitor, "early")])
        await visitor.until(lambda: visitor.named("Probe")[0]["attributes"].get("answer") == "early")
        await visitor.until(lambda: "heard early" in json.dumps(visitor.told))

    visit(probe, act)


def test_a_message_that_is_queued_as_the_last_one_leaves_is_sent_too(monkeypatch):
    class Socket:
        pass

    async def send_two():
        document, written = Document(), asyncio.Future()
        connection = Mock(_socket=Socket(), protocol=Mock(create=lambda _, events: events[0]))
        monkeypatch.setitem(extra_socket_handlers, Socket, lambda _, msg: sent.append(msg) or [written])
        schedule_write_events(document, [connection], ["first"])
        await asyncio.sleep(0)
        written.set_result(None)
        schedule_write_events(document, [connection], ["second"])
        await asyncio.sleep(0.01)

    sent = []
    asyncio.run(send_two())
    assert sent == ["first", "second"]


def test_our_routes_are_served(probe):
    async def act(visitor):
        script = await visitor.fetch(
            "static/js/bokeh.min.js", decompress_response=False, headers={"Accept-Encoding": "gzip"}
        )
        return (await visitor.fetch("health")).code, script.headers.get("Content-Encoding")

    assert visit(probe, act) == (200, "gzip")


def test_a_session_ends_with_its_tab(probe):
    async def act(visitor):
        first = set(visitor.models)
        while first & set(visitor.models):  # Another session answers with other models.
            await visitor.leave()
            await asyncio.sleep(1.5)
            visitor.models = {}
            await visitor.connect()

    visit(probe, act)


# Panel's components


def drawn(view):
    (document := Document()).add_root(model := view.get_root(document))
    return model


def test_a_component_brings_its_script_and_styles_without_a_search_of_the_disk(monkeypatch):
    asked = []
    monkeypatch.setattr(Path, "is_file", lambda path, **_: asked.append(path.name))
    monkeypatch.setattr("panel.custom.textwrap", None)  # Nor does it go over the script's lines each time.
    model = drawn(Fold("Title", stack))
    assert [name for name in asked if name.endswith(".bundle.js")] == []
    assert model.esm == (TESTS.parent / "epicore/ui/parts/_fold.js").read_text("utf-8")
    assert stylesheet("fold") in [getattr(sheet, "css", sheet) for sheet in model.stylesheets]


def test_a_components_own_data_changes_without_working_out_its_styles(monkeypatch):
    model = drawn(fold := Fold("Before", stack))
    monkeypatch.setattr(Fold, "_process_param_change", Mock(side_effect=AssertionError))
    fold.title = "After"
    assert model.data.title == "After"


def test_a_component_changes_without_a_search_of_its_children(monkeypatch):
    model = drawn(fold := Fold("Before", lambda: Button("Inside", print), opened=True))
    monkeypatch.setattr(DataModel, "select", Mock(side_effect=AssertionError))
    fold.title = "After"
    assert (model.data.title, model.data.tags) == ("After", [f"__ref:{model.ref['id']}"])


def test_a_text_changes_in_place():
    page = drawn(stack(text := Text("<a>")))
    (model,) = page.children
    text.object = "$$b$$ & c"
    assert (model.text, model.disable_math) == ('<p class="plain">$$b$$ &amp; c</p>', True)
    text.kind = "heading"
    assert model.text == '<h2 class="heading">$$b$$ &amp; c</h2>'
    assert page.children == [model]


def test_what_a_notebook_adds_or_changes_later_needs_no_web_host():
    def hosted():
        sheets = (sheet for model in root.select({"type": UIElement}) for sheet in model.stylesheets)
        return [sheet.url for sheet in sheets if isinstance(sheet, ImportedStyleSheet)]

    with pn.config.set(inline=True), set_resource_mode("cdn"):
        keep_styles_inline(layout := stack(text := Text("Before")))
        root = drawn(layout)
        layout.append(Text("Added"))
        assert hosted() == []
        text.object = "After"
        assert hosted() == []


def test_a_dropped_file_comes_in_pieces_and_is_not_kept():
    class Dropper(ChunkDropper):
        def take_chunk(self, chunk):
            pieces.append(chunk)

    pieces, chunk = [], {"name": "a.csv", "type": "text/csv", "chunk": 1, "total_chunks": 1, "data": b"1,2"}
    model = drawn(dropper := Dropper())
    model.document.callbacks.trigger_event(UploadEvent(model, chunk))
    assert (pieces, dropper.value) == ([chunk], {})


# The server's shortcuts

SHORTCUTS = """
import cProfile, json, pstats, re
import panel as pn
from bokeh.document import Document
from bokeh.models import ColumnDataSource
from panel.io.server import server_html_page_for_session
from panel.io.resources import Resources
from panel.io.state import set_curdoc
from types import SimpleNamespace
from epicore.ui.parts import Fold, adopt, stack, take_shortcuts

def visit():
    adopt(document := Document())
    with set_curdoc(document), cProfile.Profile() as profile:
        document.add_root(stack(*(Fold("Title", stack) for _ in range(9))).get_root(document))
        sent = document.to_json(deferred=False)
        session = SimpleNamespace(document=document, id="id", token="token")
        page = server_html_page_for_session(session, Resources(mode="server"), "Title")
    calls = {name: count for (*_, name), (count, *_) in pstats.Stats(profile).stats.items()}
    facts = {name: calls.get(name, 0) for name in ("_get_default", "bundle_resources")}
    facts["sent"] = [sent["defs"], re.findall(r'<script[^>]* src="[^"]*"', page), len(sent["roots"][0]["attributes"])]
    return facts

visit()
before = visit()
take_shortcuts()
visit()
print(json.dumps([before, visit()]))
"""


@pytest.fixture(scope="module")
def shortcuts():
    """What a second visitor costs and is sent, without them and with them."""
    return json.loads(" ".join(printed_by(SHORTCUTS)))


@pytest.mark.parametrize("work", ["_get_default", "bundle_resources"])
def test_a_shortcut_spares_its_work(shortcuts, work):
    assert shortcuts[1][work] < 0.8 * shortcuts[0][work]


def test_the_page_is_the_same_with_the_shortcuts(shortcuts):
    assert shortcuts[0]["sent"] == shortcuts[1]["sent"]


# numba


def allocating():
    return np.zeros(3).sum()


@pytest.mark.parametrize("bare", [bare_kernel, part])
def test_a_bare_kernel_has_no_reference_counts(bare):
    """Which shows in that it cannot allocate."""
    assert numba.njit(allocating)() == 0
    with pytest.raises(numba.TypingError):
        bare(allocating).compile(())


@pytest.mark.parametrize("step", ["_module_pass_manager", "_add_module"], ids=["optimised", "made machine code"])
def test_a_part_is_finished_only_inside_its_kernel(step, monkeypatch):
    codegen = cpu_target.target_context.codegen()
    monkeypatch.setattr(codegen, step, taken := Mock(wraps=getattr(codegen, step)))

    def times_taken(compiled):
        taken.reset_mock()
        successor = compiled(lambda x: x + 1)
        assert numba.njit(lambda x: successor(x))(4) == 5
        return taken.call_count

    times_taken(numba.njit)  # The first function also compiles numba's own.
    assert 2 * times_taken(part) == times_taken(numba.njit) > 0


# HoloViews and param


@pytest.mark.parametrize("columns", [1, 2, 3])
def test_a_figure_has_the_columns_of_its_layout(columns):
    layout = hv.Layout([hv.Curve([0, height]) for height in range(3)]).cols(columns)
    assert figure(layout).axes[0].get_gridspec().ncols == columns


IN_A_NOTEBOOK = """
import sys
from IPython.core.interactiveshell import InteractiveShell
from unittest.mock import Mock

shell = InteractiveShell.instance()
shell.kernel, shell.display_pub.publish = Mock(), Mock()
import holoviews.plotting.bokeh  # As a thread does, which cannot display anything.
for _ in range(2):
    shell.display_pub.publish.reset_mock()
    sys.modules.pop("epicore.plots.charts._style", None)
    with shell.builtin_trap:  # As while a cell runs.
        import epicore.plots.charts._style
    print(shell.display_pub.publish.called)
"""


def test_a_notebook_gets_holoviews_scripts_once():
    assert printed_by(IN_A_NOTEBOOK) == ["True", "False"]


def test_param_leaves_a_number_to_our_own_check():
    class Holder(param.Parameterized):
        count = CheckedInteger(1, bounds=(0, 1))

    assert Holder(count=2.5).count == 2.5
