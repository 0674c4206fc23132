"""Which commits were released, and the seeded results that each one had.

A release is a commit with a tag such as v0.2.0, or with a record in ../shared/released. Its results are read from
git's history, so nothing has to be copied at a release, and no edit of today's files can change them.
"""

import json
import math
import subprocess
from pathlib import Path

ROOT = Path(__file__).parents[2]
SAVED = "tests/promises/seeded.json"
TOLERANCE = 1e-7  # The closest that thresholds and chances are solved.


def git(root, *words):
    return subprocess.run(["git", *words], cwd=root, capture_output=True, text=True, check=True).stdout


def has_history(root=ROOT):
    return (root / ".git").exists() and git(root, "rev-parse", "--is-shallow-repository").strip() == "false"


def releases(root=ROOT):
    recorded = [record.parent.name for record in sorted(root.parent.glob("shared/released/*/release.json"))]
    return [*git(root, "tag", "--list", "v[0-9]*").split(), *recorded]


def is_same(one, other):
    """Of two results as `boiled` gives them."""
    sums = zip(one[1:], other[1:], strict=True)
    return one[0] == other[0] and all(math.isclose(*pair, rel_tol=TOLERANCE, abs_tol=1e-12) for pair in sums)


def broken_promises(saved, root=ROOT):
    """A sentence for each release that has the version of `saved`, and a result that `saved` changes or drops."""
    for release in releases(root):
        if not git(root, "ls-tree", release, SAVED):
            continue
        then = json.loads(git(root, "show", f"{release}:{SAVED}"))
        if then.pop("version", None) != saved["version"]:
            continue
        if moved := [name for name in then if name not in saved or not is_same(then[name], saved[name])]:
            yield (
                f"{saved['version']} was released as {release} with other results for {'; '.join(moved)}. "
                "Undo the change, or raise the version and say in CHANGELOG.md what moved."
            )
