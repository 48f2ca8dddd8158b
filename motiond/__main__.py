"""The `motiond` command."""

import gc
import os


def main() -> None:
    """Run the command line."""
    # These are read on import. The arrays are small, so BLAS threads would only disturb the loop;
    # and gRPC's own log would put lines of C++ before each of our sentences.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # The first touch of a huge page, as in the arrays of a long goal, can take many periods.
    os.environ.setdefault("NUMPY_MADVISE_HUGEPAGE", "0")
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")

    # What is imported lives to the end, and searching it for garbage would slow every command.
    gc.disable()
    from motiond.cli.app import run

    gc.freeze()
    gc.enable()
    run()


if __name__ == "__main__":
    main()
