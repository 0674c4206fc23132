"""A feature is refused everywhere until it is added to a list."""

import json
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.slow
def test_a_new_feature_is_refused_by_name_by_every_engine_theory_and_study():
    command = [sys.executable, "-m", "tests.with_a_new_feature"]
    outcomes = json.loads(subprocess.check_output(command, cwd=Path(__file__).parents[1]))
    assert len(outcomes) > 30
    assert {name: said for name, said in outcomes.items() if "does not cover something new" not in said} == {}
