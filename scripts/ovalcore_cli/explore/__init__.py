"""Word-length exploration. The names in `__all__` are its interface; docs/word-lengths.md describes them."""

from .api import Exploration, explore
from .cost import estimate
from .trials import Trial

__all__ = ["Exploration", "Trial", "estimate", "explore"]
