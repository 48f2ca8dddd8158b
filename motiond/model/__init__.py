"""Robot descriptions, kinematics and dynamics."""

from motiond.model._builder import ModelBuilder
from motiond.model._loading import load_model, parse_model
from motiond.model._model import Model
from motiond.model._tree import Element

__all__ = ["Element", "Model", "ModelBuilder", "load_model", "parse_model"]
