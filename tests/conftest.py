import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Seeded, and with no deadline because a kernel's first call compiles it.
settings.register_profile(
    "epicore", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("epicore")

# A process started in the background inherits an ignored Ctrl-C, and the tests that press it would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def shared_data():
    """Public networks that are kept beside the checkout, not in it."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public networks are not in ../shared/data")
    return folder


@pytest.fixture
def short_forecasts(monkeypatch):
    """For a test that does not judge how good a forecast is."""
    monkeypatch.setattr("epicore.studies.fitting._result._FORECAST_DRAWS", 50)


@pytest.fixture(scope="session", autouse=True)
def classes_elsewhere(tmp_path_factory):
    """No server that a test starts may touch the user's own live classes."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("EPICORE_CLASSES", str(tmp_path_factory.mktemp("classes") / "classes.sqlite"))
        yield


def pytest_make_parametrize_id(val, argname):
    """Packed bytes hold the time of packing, and workers that name a test differently refuse to start."""
    return argname if isinstance(val, bytes) else None


# Workers take files in order. While one installs, the other compiles the kernels for both; and with the long files
# first, neither is left alone with one at the end.
FIRST = ("install/", "promises/test_seeded.py", "promises/", "browser/", "test_docs.py", "teaching/")


def pytest_collection_modifyitems(items):
    def place(item):
        return next((at for at, start in enumerate(FIRST) if item.nodeid.startswith(f"tests/{start}")), len(FIRST))

    items.sort(key=place)
    for item in items:  # Whatever starts a server, a browser or an installation is slow.
        if item.path.parent.name in ("browser", "install") or item.path.name == "test_serve.py":
            item.add_marker("slow")
