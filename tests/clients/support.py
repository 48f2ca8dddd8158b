"""Runs the programs that are not Python."""

import os
import subprocess

from tests.support.processes import REPOSITORY
from tests.support.tools import lacking

QUIET = ["--driver", "imitation", "--rate", 200]


def built(path):
    """Return a product of the Makefile two folders above it, if it is up to date."""
    command = ["make", "-C", str(path.parents[1].relative_to(REPOSITORY))]
    alone = os.environ | {"MAKEFLAGS": ""}
    if subprocess.run([*command, "-q"], cwd=REPOSITORY, env=alone, capture_output=True).returncode:
        lacking(f"it is not built, or out of date: run `{' '.join(command)}`")
    return path


def environment(server):
    return os.environ | ({"MOTIOND_ADDRESS": server.address} if server else {})


def run(*command, server=None, code=0, cwd=REPOSITORY):
    result = subprocess.run(
        command, capture_output=True, text=True, timeout=100, env=environment(server), cwd=cwd
    )
    assert result.returncode == code, result.stdout + result.stderr
    return result
