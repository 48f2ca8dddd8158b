import atexit
import os
import shutil
import tempfile

# Before gRPC is imported: it logs a line for each process that a test starts.
os.environ.setdefault("GRPC_VERBOSITY", "NONE")
# Before numpy is: its threads would spin on the cores that the other tests need.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
for name in ("ADDRESS", "CREDENTIALS", "TOKEN"):
    os.environ.pop(f"MOTIOND_{name}", None)
os.environ["XDG_STATE_HOME"] = state = tempfile.mkdtemp(prefix="motiond-tests-")
atexit.register(shutil.rmtree, state, ignore_errors=True)
