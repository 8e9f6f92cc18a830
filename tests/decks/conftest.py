import pytest

from qifvar_gui.decks.formats import read_mesh
from qifvar_gui.errors import InputError


@pytest.fixture
def write(tmp_path):
    def written(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return written


@pytest.fixture
def read(write):
    return lambda name, content: read_mesh(write(name, content))


@pytest.fixture
def refusal(read):
    def message(name, content):
        with pytest.raises(InputError) as caught:
            read(name, content)
        return str(caught.value)

    return message
