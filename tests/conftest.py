import os

# Before gRPC is imported: it logs a line for each process that a test starts.
os.environ.setdefault("GRPC_VERBOSITY", "NONE")
os.environ.pop("MOTIOND_ADDRESS", None)
