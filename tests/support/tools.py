"""For tests that need what a machine may lack. With MOTIOND_TEST_EVERYTHING=1, none is skipped."""

import os

import pytest

EVERYTHING = os.environ.get("MOTIOND_TEST_EVERYTHING") == "1"


def lacking(reason):
    (pytest.fail if EVERYTHING else pytest.skip)(reason)
