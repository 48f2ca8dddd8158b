"""Every text format that motiond reads: a sample of it, and how the product reads that."""

import shutil
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from motiond._text import decode, read_text
from motiond._work import finished
from motiond.config.layout import read_layout
from motiond.config.robot import Filter, load
from motiond.config.settings_files import read_settings
from motiond.config.summary import summarise
from motiond.drivers._servos.calibration import read_calibration
from motiond.drivers._servos.tables import FEETECH
from motiond.model import load_model
from motiond.rpc.credentials import load_credentials
from motiond.rpc.issuing import issue
from motiond_client._credentials import Credentials
from motiond_client._types import file_content

SAMPLES = Path(__file__).parent / "samples"


def config(path):
    loaded = load(path)
    return summarise(loaded), None if isinstance(loaded, Filter) else loaded.settings


def description(path):
    model = load_model(path)
    positions = np.full(len(model.joints), 0.05)
    numbers = [model.masses, model.gravity_efforts(positions)]
    numbers += [model.fk(positions, frame) for frame in model.frames]
    assert all(np.isfinite(each).all() for each in numbers)
    numbers += [model.lower, model.upper]
    return model.name, model.joints, model.frames, model.notes, [each.tolist() for each in numbers]


def settings(path):
    return finished(read_settings(read_text(path), path))


def layout(path):
    return read_layout(decode(file_content(path), path), path)


def calibration(path):
    return read_calibration(path, FEETECH)


def daemon_credentials(folder):
    found = load_credentials(folder)
    pem = [*vars(found.identity).values(), found.clients]
    return found.tokens._roles, [str(each).split() for each in pem]


def client_credentials(folder):
    found = Credentials.find(None, folder)
    return found.token, {name: text.split() for name, text in found.files.items()}


class Format(NamedTuple):
    """The result must have `shows` in it. If another file names this one, that is the `entry`."""

    file: str
    reader: Callable
    shows: str
    entry: str | None = None

    def read(self, folder):
        return repr(self.reader(folder / (self.entry or self.file)))


FORMATS = {
    "config": Format("robot.yaml", config, "Gelenkarm für Tests"),
    "offsets": Format("robot.offsets.yaml", config, "'épaule': 0.25", "robot.yaml"),
    "hebi_config": Format("arm.cfg.yaml", config, "'épaule': 0.0, 'coude': 0.5"),
    "urdf": Format("arm.urdf", description, "('épaule', 'slide')"),
    "xacro": Format("arm.urdf.xacro", description, "('côté', 'intérieur')"),
    "xacro_include": Format("parts/limb.xacro", description, "côté_pièce", "arm.urdf.xacro"),
    "xacro_yaml": Format("sizes.yaml", description, "intérieur", "arm.urdf.xacro"),
    "package": Format("parts/package.xml", description, "côté_pièce", "arm.urdf.xacro"),
    "mjcf": Format("scene.xml", description, "scène"),
    "mjcf_include": Format("parts/upper.xml", description, "épaule", "scene.xml"),
    "mjcf_model": Format("parts/tool.xml", description, "left_mèche", "scene.xml"),
    "hrdf": Format("arm.hrdf", description, "épaule"),
    "hrdf_include": Format("parts/forearm.hrdf", description, "côté", "arm.hrdf"),
    "gains": Format("gains.xml", settings, "'position.kp': 12.5"),
    "safety": Format("safety.xml", settings, "'position.max_limit': 1.75"),
    "layout": Format("layout.json", layout, "Départ"),
    "calibration": Format("calibration.json", calibration, "'épaule': Calibration(id=2"),
    "daemon_token": Format("daemon/operator.token", daemon_credentials, "OPERATOR", "daemon"),
    "daemon_certificate": Format("daemon/server.crt", daemon_credentials, "arm.test", "daemon"),
    "daemon_key": Format("daemon/server.key", daemon_credentials, "KEY-----", "daemon"),
    "daemon_clients": Format("daemon/clients.crt", daemon_credentials, "CERTIFICATE", "daemon"),
    "client_token": Format("operator/token", client_credentials, "'token'", "operator"),
    "client_authority": Format("operator/ca.crt", client_credentials, "'ca.crt'", "operator"),
    "client_key": Format("operator/client.key", client_credentials, "KEY-----", "operator"),
}


def lay_out(parent):
    """Return a new folder with every sample, so deep that no package is looked for outside."""
    folder = shutil.copytree(SAMPLES, parent / "a" / "b" / "c" / "samples")
    for name, files in _credentials().items():
        (folder / name).mkdir()
        for file, text in files.items():
            (folder / name / file).write_text(text)
    return folder


@cache
def _credentials():
    return issue(["arm.test"], mutual=True)
