"""A seventh preset is one entry in one file. This adds one to a copy of the package, and uses it there."""

import ast
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import epicore as ec
from epicore.experiment._features import Feature, Unsupported, needs_of
from epicore.model._transition import Transition

ROOT = Path(__file__).parents[2]
ENTRY = """
    "SIHR": Preset(
        "SIHR",
        (_INFECTED, _RECOVERS.replace(target="H"), Transition("H", "R", after=Duration(rate="discharge"))),
        {"discharge": Parameter(0.25, "Discharge", "{pace} a patient leaves.", "δ")},
        {"H": "Hospitalised"},
    ),
"""


@pytest.mark.slow
def test_a_new_preset_reaches_everything(tmp_path):
    shutil.copytree(ROOT / "epicore", tmp_path / "epicore")
    shutil.copytree(ROOT / "assets", tmp_path / "assets")
    presets = tmp_path / "epicore" / "model" / "_presets.py"
    presets.write_text(presets.read_text("utf-8").replace("PRESETS = {\n", "PRESETS = {" + ENTRY), "utf-8")
    shutil.copy(Path(__file__).with_name("with_hospital.py"), tmp_path / "test_with_hospital.py")
    ran = subprocess.run([sys.executable, "-m", "pytest", "-q"], cwd=tmp_path, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stdout[-4000:]


def test_compartments_answer_from_their_transitions_alone():
    a, b, c, d = "abcd"
    waits = (Transition(*ends, after=ec.Duration(rate=0.5)) for ends in ((b, c), (c, d), (d, a)))
    odd = ec.Model([Transition(a, b, by=c), *waits]).compartments
    assert (odd.susceptible, odd.latent, odd.infectious, odd.immune) == ("a", ("b",), ("c",), ("d",))
    assert needs_of(odd) == needs_of(ec.Model("SEIRS").compartments)


def test_states_that_branch_are_refused_by_what_reads_a_chain():
    model = ec.Model([*ec.Model("SIR").transitions, Transition("I", "S", after=ec.Duration(mean=3))])
    with pytest.raises(Unsupported) as refusal:
        ec.predict(ec.networks.karate_club(), model, theory="sun")
    assert refusal.value.feature is Feature.BRANCHES
    with pytest.raises(ValueError, match="only chains"):
        model.chain  # noqa: B018


def test_no_code_outside_the_presets_names_a_state_or_a_model():
    """But for a default, an example, the papers' own model, and the usual states' looks."""
    named = {
        (path.name, node.value)
        for path in (ROOT / "epicore").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Constant) and re.fullmatch("[SEIRV]+", str(node.value)) and path.name != "_presets.py"
    }
    assert named == {
        ("_experiment.py", "I"),
        ("_model.py", "SIR"),
        ("_warm_up.py", "SIR"),
        ("_challenge.py", "SIR"),
        *(("_compartments.py", key) for key in "SEIRV"),
        ("_parameters.py", "SIR"),
        ("_choices.py", "SIR"),
        ("_quantities.py", "SIR"),
        *(("_transition.py", key) for key in "SI"),
        *(("_warm.py", key) for key in ("I", "SI", "SIS")),
        *(("_village.py", key) for key in ("I", "R", "SEIR")),
        *(("_records.py", key) for key in "SIR"),  # Of a model of its own, for what a class can see.
        ("_curves.py", "I"),
    }
