"""Loads pictures, and finds their edges. (0, 0) is the centre of the top left pixel, and y runs down."""

from .edges import IMAGE_TOLERANCE, edge_points, edges_of
from .files import is_image
from .loading import load_grey, load_image
from .regions import Region, clip_region

__all__ = [
    "IMAGE_TOLERANCE",
    "Region",
    "clip_region",
    "edge_points",
    "edges_of",
    "is_image",
    "load_grey",
    "load_image",
]
