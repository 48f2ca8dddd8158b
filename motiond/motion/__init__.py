"""Synchronised joint motion, one step at a time, for use without the daemon."""

from motiond.motion._steps import asap_step, lerp_step
from motiond.motion._syncer import JointSyncer, Step

__all__ = ["JointSyncer", "Step", "asap_step", "lerp_step"]
