"""Real robot descriptions, read in place from a folder beside the checkout if there is one."""

import pytest

from tests.support.processes import REPOSITORY

URDF_FOLDER = REPOSITORY.parent / "shared" / "data" / "urdf"
_ABSENT = "real robot descriptions are not in ../shared/data/urdf"

each_real_urdf = pytest.mark.parametrize(
    "urdf",
    [pytest.param(path, id=path.stem) for path in sorted(URDF_FOLDER.glob("*.urdf"))]
    or [pytest.param(None, marks=pytest.mark.skip(reason=_ABSENT))],
)


def real_urdf(name):
    path = URDF_FOLDER / f"{name}.urdf"
    if not path.exists():
        pytest.skip(_ABSENT)
    return path
