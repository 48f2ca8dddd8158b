"""Real robot descriptions, read in place from a folder beside the checkout if there is one."""

import json

import pytest

from tests.support.processes import REPOSITORY

URDF_FOLDER = REPOSITORY.parent / "shared" / "data" / "urdf"
HEBI_FOLDER = URDF_FOLDER.parent / "hebi"
_ABSENT = "real robot descriptions are not in ../shared/data/urdf"

each_real_urdf = pytest.mark.parametrize(
    "urdf",
    [pytest.param(path, id=path.stem) for path in sorted(URDF_FOLDER.glob("*.urdf"))]
    or [pytest.param(None, marks=pytest.mark.skip(reason=_ABSENT))],
)


def sweep(paths, always):
    """Return paths as test parameters, all but those named `always` left to `make test-all`."""
    return [
        pytest.param(
            path, id=path.name, marks=() if path.name in always else pytest.mark.exhaustive
        )
        for path in sorted(paths)
    ]


def hebi_reference(name):
    """Return the cases in a file of values measured from hebi-py, as test parameters."""
    path = HEBI_FOLDER / "reference" / f"{name}.json"
    if not path.exists():
        return [pytest.param(None, marks=pytest.mark.skip(reason="HEBI's samples are absent"))]
    data = json.loads(path.read_text())
    cases = data["cases"] if isinstance(data, dict) else data
    return [pytest.param(case, id=case.get("file") or case.get("name")) for case in cases]


def real_urdf(name):
    path = URDF_FOLDER / (name if "." in name else f"{name}.urdf")
    if not path.exists():
        pytest.skip(_ABSENT)
    return path
