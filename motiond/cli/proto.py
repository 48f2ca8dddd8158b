"""`motiond proto`."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def proto() -> None:
    """Print the folder of the API's proto files, to generate a client from."""
    # A wheel has them inside the package, and a checkout has them beside it.
    print(inside if (inside := _PACKAGE / "_proto").is_dir() else _PACKAGE.parent / "proto")
