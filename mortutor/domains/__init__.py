"""Regions of the complex plane for the poles, each the image of the left half-plane."""

from .base import ConformalMap, Domain
from .ellipse import Ellipse
from .moebius import Disk, LeftHalfPlane, Moebius, UpperHalfPlane
from .proposal import propose

__all__ = [
    "ConformalMap",
    "Disk",
    "Domain",
    "Ellipse",
    "LeftHalfPlane",
    "Moebius",
    "UpperHalfPlane",
    "propose",
]
