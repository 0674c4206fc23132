"""A version names one set of seeded results, and is the same wherever it stands."""

import json
import re

import pytest

import epicore as ec
from tests.promises.releases import ROOT, SAVED, broken_promises, git, has_history

RELEASED = {"version": "1.0.0", "runs": ["abc", 1.0, 2.0], "fits": ["def", 3.0, 4.0]}


@pytest.mark.skipif(not has_history(), reason="this is not a clone with its whole history")
def test_no_released_result_has_changed_under_the_same_version():
    assert list(broken_promises(json.loads((ROOT / SAVED).read_text()))) == []


def test_the_saved_results_and_the_changelog_are_of_this_version():
    assert json.loads((ROOT / SAVED).read_text())["version"] == ec.__version__, "run `python -m tests.promises.seeded`"
    versions = re.findall(r"(?m)^## (\d+)\.(\d+)\.(\d+)", (ROOT / "CHANGELOG.md").read_text("utf-8"))
    assert ".".join(versions[0]) == ec.__version__
    numbers = [tuple(map(int, version)) for version in versions]
    assert numbers == sorted(set(numbers), reverse=True)


@pytest.fixture(params=["tagged", "recorded"])
def checkout(tmp_path, request):
    """One release, and after it a commit that has already rewritten the saved results."""

    def commit(saved):
        (root / SAVED).write_text(json.dumps(saved))
        git(root, "add", ".")
        identity = ["-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false"]
        git(root, *identity, "commit", "--no-verify", "-m", "Test")
        return git(root, "rev-parse", "--short", "HEAD").strip()

    ((root := tmp_path / "checkout") / SAVED).parent.mkdir(parents=True)
    git(root, "init")
    release = commit(RELEASED)
    if request.param == "tagged":
        git(root, "-c", "tag.gpgsign=false", "tag", "v1.0.0")
    else:
        (record := tmp_path / "shared" / "released" / release).mkdir(parents=True)
        (record / "release.json").touch()
    commit(RELEASED | {"runs": ["xyz", 1.0, 2.0]})
    return root


def test_what_a_release_forbids(checkout):
    def is_refused(saved):
        return bool(list(broken_promises(saved, checkout)))

    assert is_refused(RELEASED | {"runs": ["xyz", 1.0, 2.0]})
    assert is_refused(RELEASED | {"runs": ["abc", 1.0, 2.001]})
    assert is_refused({"version": "1.0.0", "renamed": RELEASED["runs"], "fits": RELEASED["fits"]})
    assert not is_refused(RELEASED | {"new": ["ghi", 5.0, 6.0], "runs": ["abc", 1.0 + 1e-12, 2.0]})
    assert not is_refused({"version": "1.1.0", "runs": ["xyz", 1.0, 2.0]})
