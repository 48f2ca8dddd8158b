"""Installs into new environments, from the package index, and runs away from the checkout."""

import json
import os
import subprocess
import sys
import urllib.request
from pathlib import Path

import pytest

from tests.support.browser import links_of
from tests.support.processes import REPOSITORY, daemon, serving
from tests.support.tools import EVERYTHING

pytestmark = [
    pytest.mark.skipif(not EVERYTHING, reason="it downloads; set MOTIOND_TEST_EVERYTHING=1"),
    pytest.mark.timeout(400),
]
CLIENT = REPOSITORY / "clients" / "python"


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


def uv(*arguments):
    return run(sys.executable, "-m", "uv", *arguments)


def install(folder, *arguments):
    uv("venv", "--python", sys.executable, folder / "env")
    uv("pip", "install", "--python", folder / "env", *arguments)
    return folder / "env" / "bin"


def wheel(folder):
    uv("build", "--out-dir", folder, REPOSITORY)  # By way of a source distribution.
    return next(folder.glob("*.whl"))


def git_url(folder):
    return f"git+{REPOSITORY.as_uri()}"


def files_in(folder, pattern="*"):
    return {path.relative_to(folder) for path in folder.rglob(pattern) if path.is_file()}


@pytest.mark.parametrize("source", [wheel, git_url])
def test_the_daemon(source, tmp_path):
    motiond = install(tmp_path, source(tmp_path)) / "motiond"
    (package,) = tmp_path.glob("env/lib/*/site-packages/motiond")
    assert files_in(package / "_configs") == files_in(REPOSITORY / "configs")
    assert files_in(package / "console/pages") == files_in(REPOSITORY / "motiond/console/pages")
    protos = Path(run(motiond, "proto", cwd=tmp_path).strip())
    assert protos.is_relative_to(package.resolve())
    assert files_in(protos) == files_in(REPOSITORY / "proto", "*.proto")

    anywhere = ["--listen", "127.0.0.1:0", "--console", "127.0.0.1:0"]
    with serving(motiond, "serve", "hexapod", *anywhere, cwd=tmp_path) as server:
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(links_of(server.process)[0]) as page:
            assert b"<script" in page.read()
    assert "ESTOPPED: emergency stop" in run(motiond, "demo", cwd=tmp_path)


def test_the_client_alone_on_the_oldest_libraries_that_it_declares(tmp_path):
    # The very oldest have no wheels for a newer Python.
    oldest = "--resolution", "lowest-direct", "--only-binary", "numpy", "--only-binary", "grpcio"
    python = install(tmp_path, *oldest, CLIENT) / "python"
    listed = json.loads(uv("pip", "list", "--format", "json", "--python", python))
    versions = {each["name"]: each["version"] for each in listed}
    wanted = {"motiond-client", "numpy", "grpcio", "protobuf", "grpcio-status"}
    assert versions.keys() == wanted | {"googleapis-common-protos"}
    assert versions["protobuf"].startswith("5.")
    with daemon() as server:
        for example in ("without_asyncio", "run_a_policy"):
            environment = os.environ | {"MOTIOND_ADDRESS": server.address}
            assert run(python, CLIENT / f"examples/{example}.py", env=environment, cwd=tmp_path)
