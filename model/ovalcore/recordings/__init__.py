"""Reads recordings frame by frame: videos, stacks, folders of pictures and iterables of arrays."""

from .opening import Source, is_recording, open_recording
from .recording import Recording

__all__ = ["Recording", "Source", "is_recording", "open_recording"]
