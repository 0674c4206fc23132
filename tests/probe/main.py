"""A page that reports how the server treats it, for tests/test_private_names.py."""

import json
import threading

import panel as pn
import param
from bokeh.models import Div

from epicore.ui.parts import Component, adopt
from epicore.ui.state._work import event_loop_schedule

document, schedule = pn.state.curdoc, event_loop_schedule()
report = Div(name="report", text="{}")


def note(moment):
    """Without the document's lock, Bokeh refuses the change."""
    facts = {
        "on the loop": threading.current_thread() is threading.main_thread(),
        "held": document.callbacks.hold_value is not None,
        "counted": pn.state.busy,
    }
    report.text = json.dumps(json.loads(report.text) | {moment: facts})


class Probe(Component):
    value = param.Integer()
    answer = param.String()

    def hear(self, message):
        note(message)
        self.answer = message
        self.tell(f"heard {message}")
        schedule(lambda: note("result"))

    @param.depends("value", watch=True)
    def _change(self):
        note("change")


adopt(document)
note("building")
document.add_root(report)
Probe().servable(location=False)
