"""What is fuzzed. Each takes bytes, and must give a result or raise a `MotiondError`."""

import io
import math
import os
import warnings
from collections.abc import Callable
from contextlib import contextmanager, redirect_stderr, suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
from mcap.reader import make_reader
from mcap.writer import CompressionType, Writer

from motiond import _text
from motiond._units import parse_bytes, parse_quantity, parse_seconds
from motiond.errors import FileError, MotiondError
from motiond.log import load_log
from motiond.log._export import write_csv, write_npz
from motiond.log._overview import overview
from motiond.model._formulas import parse_formula, parse_rotation
from tests.files.formats import FORMATS
from tests.fuzz import buses

_LOG = Path(__file__).parents[1] / "log" / "version_1.mcap"
# The rest are read by the same code as one of these.
_FILES = (
    *("config", "offsets", "hebi_config", "urdf", "xacro", "xacro_yaml", "mjcf", "hrdf"),
    *("gains", "safety", "layout", "calibration", "daemon_token", "daemon_certificate"),
)


class Target(NamedTuple):
    """`read` accepts each of `seeds`. `text` says whether it is worth changing whole words."""

    read: Callable[[bytes], object]
    seeds: list[bytes]
    text: bool = True

    def accepts(self, data):
        """Return whether it was read. Any exception from here is a finding."""
        with warnings.catch_warnings(), redirect_stderr(io.StringIO()):
            warnings.simplefilter("error", RuntimeWarning)
            try:
                self.read(data)
            except MotiondError as error:
                str(error).encode()  # As it would be, to be printed or sent.
                return False
        return True


def _file(folder, format):
    path = folder / format.file
    sample = path.read_bytes()

    def read(data):
        # A shaper's `function` is whatever code the config names.
        if format.file == "robot.yaml" and b"function" in data.replace(b"\0", b""):
            return
        path.write_bytes(data)
        try:
            with _confined_to(folder):
                format.read(folder)
        finally:
            path.write_bytes(sample)

    return Target(read, [sample])


@contextmanager
def _confined_to(folder):
    """Whatever an input comes to name, only the samples are opened."""
    usual = _text.open_file

    def open_file(path):
        if not Path(os.path.abspath(path)).is_relative_to(folder):
            raise FileError(path, None, "is not among the samples")
        return usual(path)

    with mock.patch.object(_text, "open_file", open_file):
        yield


def _any_of(*parsers):
    def read(data):
        results, text = [], data.decode(errors="replace")
        for parse in parsers:
            with suppress(MotiondError):
                results.append(parse(text))
        assert all(np.isfinite(np.asarray(each, float)).all() for each in results)
        return results or parsers[0](text)

    return read


def _quantity(order, text):
    return parse_quantity(text, order).value


def _log(folder, data):
    (path := folder / "log.mcap").write_bytes(data)
    log = load_log(path)
    overview(log)
    write_npz(log, io.BytesIO())
    for channel in ("ticks", "desired", "events", "readings"):
        write_csv(log, channel, io.BytesIO())
    assert isinstance(log.summary, dict)
    assert all(map(math.isfinite, log.waypoints().times))


def small_log(compression=CompressionType.NONE, instead=()):
    """Return the start of a real log. It has no checksums, which would hide every change.

    `instead` has other bytes for the messages of some topics.
    """
    instead = dict(instead)
    writer = Writer(out := io.BytesIO(), compression=compression, enable_crcs=False)
    writer.start()
    with _LOG.open("rb") as file:
        reader, channels, counts = make_reader(file), {}, {}
        for each in reader.iter_metadata():
            writer.add_metadata(each.name, each.metadata)
        writer.add_attachment(0, 0, "summary.json", "", instead.get("summary", b'{"rate": 1}'))
        for _, channel, message in reader.iter_messages(log_time_order=False):
            if (topic := channel.topic) not in channels:
                channels[topic] = writer.register_channel(topic, "protobuf", 0)
            counts[topic] = counts.get(topic, 0) + 1
            if counts[topic] <= 3:
                writer.add_message(channels[topic], 0, instead.get(topic, message.data), 0)
    writer.finish()
    return out.getvalue()


def targets(folder):
    """Return them by name, given the folder of samples."""
    units = *(partial(_quantity, order) for order in range(-1, 4)), parse_seconds, parse_bytes
    formulas = b"5*-pi/(6 + 1.5e-1)", b"Rx(pi/2) * Rz(-1)", b"1 0 0 0 1 0 0 0 1"
    logs = [small_log(), small_log(CompressionType.ZSTD)]
    return {name: _file(folder, FORMATS[name]) for name in _FILES} | {
        "formulas": Target(_any_of(parse_formula, parse_rotation), list(formulas)),
        "units": Target(_any_of(*units), [b"-45.5deg", b"2e3 mm/s^2", b"5Nm", b"250ms", b"1.5 GB"]),
        "log": Target(partial(_log, folder), logs, text=False),
        "feetech": Target(buses.feetech, [buses.FEETECH_REPLIES], text=False),
        "dynamixel": Target(buses.dynamixel, [buses.DYNAMIXEL_REPLIES], text=False),
        "damiao": Target(buses.damiao(folder), [buses.DAMIAO_REPLIES], text=False),
    }
