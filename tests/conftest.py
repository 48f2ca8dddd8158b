import atexit
import os
import shutil
import tempfile

# Before gRPC is imported: it logs a line for each process that a test starts.
os.environ.setdefault("GRPC_VERBOSITY", "NONE")
for name in ("ADDRESS", "CREDENTIALS", "TOKEN"):
    os.environ.pop(f"MOTIOND_{name}", None)
os.environ["XDG_STATE_HOME"] = state = tempfile.mkdtemp(prefix="motiond-tests-")
atexit.register(shutil.rmtree, state, ignore_errors=True)
