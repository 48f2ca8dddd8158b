"""The recorder's writing, fed from a rig."""

import time
from dataclasses import replace

from motiond.recorder.entries import Batch, Wish
from motiond.recorder.job import Job
from motiond.rpc.log import recorder_setup
from motiond.runtime.recorder import Recorder


class Recording:
    def __init__(self, rig, folder, name="run", **changes):
        self.rig, self.complaints = rig, []
        setup = replace(recorder_setup(rig.robot), folder=str(folder), **changes)
        self.job, self._packer = (
            Job(setup, Wish(name, "log"), self.complaints.append),
            Recorder(setup),
        )

    def batch(self, ticks=100):
        for _ in range(ticks):
            self.rig.step()
            self._packer.tick(self.rig.last, 1, 1e-5, 2e-5)
        ticks, self._packer._ticks = bytes(self._packer._ticks), bytearray()
        return Batch(self.rig.now, ticks, [], {})

    def run(self, seconds):
        """Record a joint going to and fro, no faster than it can be written."""
        for step in range(round(seconds * 10)):
            if step % 10 == 0:
                self.rig.start(
                    "move", dict.fromkeys(self.rig.joints.names[:6], (step % 20 - 5) / 20)
                )
            self.job.put(self.batch())
            while not self.job._queue.empty() and self.job.info()["active"]:
                time.sleep(0.001)
        return self

    def finish(self):
        self.job.close()
        return self.job.wait()
