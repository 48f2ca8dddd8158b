"""The code in the README and in docs/, and a robot that has all the parts which it names."""

import re
import shlex

import yaml

from motiond.config.robot import BUNDLED
from tests.support.processes import REPOSITORY

PAGES = {path.stem: path for path in [REPOSITORY / "README.md", *REPOSITORY.glob("docs/*.md")]}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page].read_text(), re.S | re.M)


def pages_with(language):
    return sorted(page for page in PAGES if blocks(page, language))


def commands(page):
    """Return the arguments of each `motiond` command on a page."""
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").replace("&&", "\n").splitlines()
    words = [shlex.split(line, comments=True) for line in lines if line.strip()[:8] == "motiond "]
    return [[word for word in each[1:] if word != "&"] for each in words]


def write_arm(folder, *additions, parts=""):
    """Write the bundled arm as my_arm.yaml, with more keys and more parts."""
    urdf = (BUNDLED / "desk_arm.urdf").read_text()
    (folder / "my_arm.urdf").write_text(urdf.replace("</robot>", f"{parts}</robot>"))
    config = yaml.safe_load((BUNDLED / "desk_arm.yaml").read_text())
    config["description"] = "my_arm.urdf"
    del config["buses"]
    for text in additions:
        # Every scalar stays text, so that `on` and `1e-3` reach motiond as they were written.
        config |= yaml.load(text, yaml.BaseLoader)
    (path := folder / "my_arm.yaml").write_text(yaml.dump(config).replace("'", ""))
    return path
