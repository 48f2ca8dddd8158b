import pytest

from tests.support.processes import daemon, motiond


@pytest.fixture(scope="session")
def sets(tmp_path_factory):
    """Folders from the real command: `tls`, `mutual`, and `other`, which matches neither."""
    folder = tmp_path_factory.mktemp("credentials")
    for name, *more in (["tls"], ["mutual", "--mutual"], ["other", "--mutual"]):
        made = motiond("credentials", folder / name, "--host", "robot.example", *more)
        assert made.returncode == 0, made.stderr
        assert f"{folder / name}/operator to those who may move it" in made.stdout
    return folder


@pytest.fixture(scope="module")
def guarded(sets):
    with daemon("--credentials", sets / "tls" / "daemon", "--rate", 200) as server:
        yield server
        assert "Traceback" not in server.stderr()
