"""The zones that a config keeps the robot out of."""

import numpy as np

from motiond._arrays import Floats
from motiond.config.document import Document
from motiond.config.schema import Config
from motiond.model._contacts import Contacts, Zones
from motiond.motion._limbs import Limbs


def resolve_contacts(
    document: Document, config: Config, limbs: Limbs, start: Floats
) -> Contacts | None:
    """Return what checks the zones, or None if there are none."""
    section, model, box = config.keep_out, limbs.model, None
    if workspace := section.workspace:
        box, key = np.array([workspace.min, workspace.max]), ("keep_out", "workspace")
        if not (box[0] < box[1]).all():
            raise document.error(key, "each of min should be below the same of max")
        if not limbs.tips:
            raise document.error(key, "the robot has no tip to keep inside it; list some in `tips`")
    for index, pair in enumerate(section.ignore):
        with document.at("keep_out", "ignore", index):
            for name in pair:
                model._body(name)
    shaped = section.self_collision and any(body.shapes for body in model._tree.bodies)
    if not shaped and box is None and section.floor is None:
        return None
    zones = Zones(shaped, section.floor, box, section.margin, tuple(section.ignore))
    with document.at("keep_out"):
        return Contacts(model, limbs.in_model, start, limbs.tips, zones)
