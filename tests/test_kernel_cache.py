"""Machine code kept on disk is never stale, and never fatal."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.newest

PACKAGE = Path(__file__).parents[1] / "epicore"


@pytest.fixture
def answer(tmp_path):
    """A kernel in one folder that includes a part and a constant from others. Each call is a new process."""
    shutil.copytree(PACKAGE / "_base", tmp_path / "epicore" / "_base")
    files = {
        "__init__.py": "",
        "far/_part.py": "from epicore._base import inlined\n@inlined\ndef part(x): return x + 1",
        "far/_number.py": "NUMBER = 10",
        "near/_kernel.py": "from epicore._base import kernel\nfrom epicore.far._part import part\n"
        "from epicore.far._number import NUMBER\n@kernel\ndef whole(x): return NUMBER * part(x)",
    }
    for name, text in files.items():
        (tmp_path / "epicore" / name).parent.mkdir(exist_ok=True)
        (tmp_path / "epicore" / name).write_text(text)

    def ask(room=None):
        """`room` is the most bytes that a file may get, as on a disk that is filling up."""
        script = f"""if True:
            import io, resource, sys
            if {room} is not None:
                resource.setrlimit(resource.RLIMIT_FSIZE, ({room}, {room}))
            sys.stderr = type("Terminal", (io.StringIO,), dict(isatty=lambda self: True))()
            from epicore.near._kernel import whole
            print(whole(1), len(whole.stats.cache_hits))
            assert not (whole.stats.cache_hits and "numba.np.linalg" in sys.modules)  # Only the compiler needs it.
            assert ("compiling" in sys.stderr.getvalue()) != bool(whole.stats.cache_hits)"""
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output(
            [sys.executable, "-Bc", script], cwd=tmp_path, env=environment, text=True
        ).split()

    assert [ask(), ask()] == [["20", "0"], ["20", "1"]]
    return ask


@pytest.mark.slow
def test_a_change_in_any_included_file_compiles_anew(answer, tmp_path):
    for name, old, new, expected in (("_part.py", "+ 1", "+ 2", "30"), ("_number.py", "10", "100", "300")):
        path = tmp_path / "epicore" / "far" / name
        path.write_text(path.read_text().replace(old, new))
        assert answer() == [expected, "0"]


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_truncated_cache_is_compiled_again(answer, tmp_path, suffix):
    for path in tmp_path.rglob(f"*.{suffix}"):
        path.write_bytes(path.read_bytes()[:60])
    assert [answer(), answer()] == [["20", "0"], ["20", "1"]]


@pytest.mark.slow
def test_a_full_disk_neither_stops_a_run_nor_leaves_old_code_for_the_next(answer, tmp_path):
    (index,), (code,) = tmp_path.rglob("*.nbi"), tmp_path.rglob("*.nbc")
    before = index.read_bytes(), code.read_bytes()
    (tmp_path / "epicore" / "far" / "_number.py").write_text("NUMBER = 100")
    assert answer(room=0) == ["200", "0"]
    assert answer(room=len(before[0]) + 100) == ["200", "0"]
    assert (index.read_bytes() == before[0], code.read_bytes() == before[1]) == (False, True)
    assert answer() == ["200", "0"]
    index.write_bytes(before[0][:60])
    assert answer(room=0) == ["200", "0"]
