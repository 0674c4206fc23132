"""What a server does to start and answer sooner."""

import json
import subprocess
import sys

import pytest

PAGE_TWICE = """
import json, re
from bokeh.core.json_encoder import serialize_json
from bokeh.document import Document
from epicore import Scenario
from epicore.ui.parts import take_shortcuts
from epicore.ui.shell._page import Dashboard
from epicore.ui.state import Store

def page():
    document, numbers = Document(), {}
    document.add_root(Dashboard(Store(Scenario(nodes=20, runs=2), theories=[])).__panel__().get_root(document))
    text = serialize_json(document.to_json(deferred=False))
    made_up = r"\\bp\\d{4,}|[0-9a-f]{32}|[0-9a-f-]{36}|(?<=[a-z])(?<!#x)\\d{5}"
    return re.sub(made_up, lambda name: str(numbers.setdefault(name[0], len(numbers))), text)

page()
before = page()
take_shortcuts()
print(json.dumps([before, page(), page()]))
"""


@pytest.mark.slow
def test_the_shortcuts_leave_the_page_as_it_is():
    output = subprocess.run([sys.executable, "-c", PAGE_TWICE], capture_output=True, text=True, check=True).stdout
    before, *after = (text.split(",") for text in json.loads(output))
    assert "Chance of an outbreak" in "".join(before)
    assert after == [before, before]
