import pytest

from pl_vdsp._files import ReadOptions, read_array


@pytest.fixture
def read(tmp_path):
    """Write text, bytes or whatever a function saves under a name, and read it back."""

    def read(name, content, **options):
        path = tmp_path / name
        if callable(content):
            content(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_array(path, ReadOptions(**options))

    return read


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
