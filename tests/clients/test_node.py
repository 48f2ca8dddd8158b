"""The Node client, as it is once installed. `make -C clients/node` builds it."""

import json
import shutil
import signal
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest

from motiond.rpc.issuing import issue
from tests.clients.support import QUIET, built, environment, run
from tests.manual.pages import blocks
from tests.support.processes import REPOSITORY, daemon
from tests.support.tools import lacking

CLIENT = REPOSITORY / "clients" / "node"


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """A project outside the checkout, with only what the package ships and what it asks for."""
    if not shutil.which("node"):
        lacking("there is no Node")
    built(CLIENT / "dist" / "index.js")
    folder = tmp_path_factory.mktemp("node")
    shutil.copytree(Path(__file__).with_name("node"), folder, dirs_exist_ok=True)
    (folder / "package.json").write_text('{"type": "module"}')
    manifest = json.loads((CLIENT / "package.json").read_text())
    for name in manifest["files"]:
        shutil.copytree(CLIENT / name, folder / "node_modules" / manifest["name"] / name)
    shutil.copy(CLIENT / "package.json", folder / "node_modules" / manifest["name"])
    for name in [*manifest["dependencies"], "@types/node"]:
        (link := folder / "node_modules" / name).parent.mkdir(exist_ok=True)
        link.symlink_to(CLIENT / "node_modules" / name)
    return folder


def test_the_code_in_the_manual_runs(project, server):
    (code,) = blocks("languages", "js")
    (project / "manual.js").write_text(code)
    result = run("node", "manual.js", server=server, cwd=project)
    assert result.stdout.endswith("OUT_OF_LIMITS elbow\n")
    assert not result.stderr


def test_driving(project, server):
    report = run("node", "--test-reporter=tap", "driving.js", server=server, cwd=project).stdout
    count = (project / "driving.js").read_text().count("\ntest(")
    assert f"# pass {count}\n" in report


def test_types(project):
    options = ["--strict", "--noEmit", "--module", "nodenext", "--types", "node"]
    options += ["--lib", "es2022,esnext.disposable", "--skipLibCheck", "--singleThreaded"]
    run(CLIENT / "node_modules" / ".bin" / "tsc", *options, "types.ts", cwd=project)


@pytest.mark.exhaustive
@pytest.mark.parametrize("harm", ["restart", "freeze", "replace"])
def test_credentials_and_a_daemon_that_comes_and_goes(project, tmp_path, harm):
    for name in ("own", "foreign"):
        for role, files in issue(["127.0.0.1"], mutual=True).items():
            (folder := tmp_path / name / role).mkdir(parents=True)
            for file, text in files.items():
                (folder / file).touch(0o600)
                (folder / file).write_text(text)

    with ExitStack() as stack:

        def start(listen, *more):
            access = ["--credentials", tmp_path / "own" / "daemon"]
            return stack.enter_context(daemon(*QUIET, *access, *more, listen=listen))

        server, asked = start("127.0.0.1:0"), []
        command = ["node", "linking.js", harm, tmp_path / "own", tmp_path / "foreign"]
        pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        node = subprocess.Popen(command, cwd=project, env=environment(server), text=True, **pipes)
        stack.enter_context(node)
        stack.callback(node.kill)
        for action in map(str.strip, node.stdout):
            asked.append(action)
            match action:
                case "kill":
                    server.process.kill()
                    server.process.wait()
                case "start":
                    server = start(server.address)
                case "start another":
                    server = start(server.address, "--driver", "sim")
                case "freeze" | "thaw":
                    server.process.send_signal(
                        signal.SIGCONT if action == "thaw" else signal.SIGSTOP
                    )
                case "finish":
                    break
            print(file=node.stdin, flush=True)
        # With its robots left open, it must still be free to exit.
        _, errors = node.communicate()
        assert (node.returncode, errors, asked[-1:]) == (0, "", ["finish"]), errors
