"""Writes the Python stubs of the API into the client; with --check, only compares them."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

PROTO = Path(__file__).resolve().parent
STUBS = PROTO.parent / "clients" / "python" / "motiond_client" / "v1"
_VERSION_GATES = re.compile(
    r"^from google.protobuf import runtime_version[^\n]*\n|^_runtime_version.Validate.*?^\)\n"
    r"|^GRPC_GENERATED_VERSION = .*?^    \)\n",
    re.MULTILINE | re.DOTALL,
)


def generate() -> dict[str, str]:
    """Return the text of each stub by its file name."""
    sources = sorted(str(path.relative_to(PROTO)) for path in PROTO.glob("motiond/v1/*.proto"))
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    with tempfile.TemporaryDirectory() as folder:
        outputs = [f"--{kind}_out={folder}" for kind in ("python", "grpc_python")]
        outputs += [f"--{kind}_out=quiet:{folder}" for kind in ("mypy", "mypy_grpc")]
        command = [sys.executable, "-m", "grpc_tools.protoc", "-I.", *outputs, *sources]
        subprocess.run(command, cwd=PROTO, env=os.environ | {"PATH": path}, check=True)
        files = Path(folder).glob("motiond/v1/*")
        return {file.name: _ungated(_in_client_package(file.read_text())) for file in files}


def _in_client_package(text: str) -> str:
    """Point imports at the client, which must work where the daemon is not installed."""
    return re.sub(r"\bmotiond\.v1(?= import |\.\w+_pb2)", "motiond_client.v1", text)


def _ungated(text: str) -> str:
    """Remove the demands for libraries as new as the generator, which a policy's may not be.

    The stubs use nothing new, and the tests run the client on the oldest that it declares.
    """
    return _VERSION_GATES.sub("", text)


def main() -> int:
    """Return the exit status."""
    wanted = generate()
    present = {file.name: file.read_text() for file in STUBS.glob("*_pb2*")}
    stale = sorted(name for name in wanted | present if wanted.get(name) != present.get(name))
    if stale and "--check" in sys.argv:
        print(f"{', '.join(stale)} do not match proto/; run `make stubs`", file=sys.stderr)
        return 1
    for name in stale:
        if name in wanted:
            (STUBS / name).write_text(wanted[name])
        else:
            (STUBS / name).unlink()
    return 0


if __name__ == "__main__":
    sys.exit(main())
