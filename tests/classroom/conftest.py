import pytest

from epicore.classroom import Lectern, Register


@pytest.fixture
def register(tmp_path):
    yield (register := Register(tmp_path / "kept" / "classes.sqlite"))
    register.close()


@pytest.fixture
def lectern(register):
    return Lectern.of_new_class(register, hours=1, places=50, most_classes=3)
