import pytest

from tests.files.formats import lay_out


@pytest.fixture(scope="session")
def samples(tmp_path_factory):
    return lay_out(tmp_path_factory.mktemp("files"))


@pytest.fixture
def write(samples):
    """Write among the samples, until the end of the test."""
    before = {}

    def write(name, content):
        path = samples / name
        before.setdefault(path, path.read_bytes() if path.exists() else None)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    yield write
    for path, content in before.items():
        path.unlink()
        if content is not None:
            path.write_bytes(content)
