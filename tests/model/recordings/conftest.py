import numpy as np
import pytest

from ovalcore import InputError
from ovalcore.recordings import open_recording


@pytest.fixture
def frames():
    """Twenty noisy ramps, each with a dark square in a place of its own."""
    stack = np.random.default_rng(0).integers(0, 8, (20, 48, 64)) + np.linspace(100, 240, 64).astype(int)
    for k, frame in enumerate(stack):
        frame[10:30, 2 * k : 2 * k + 20] = 20
    return stack.astype(np.uint8)


@pytest.fixture
def read():
    def times_pixels_and_error(source, **options):
        times, pixels, message = [], [], None
        try:
            for time, frame in open_recording(source, **options).grey():
                times.append(time)
                pixels.append(frame.astype(int))
        except InputError as error:
            message = str(error)
        return times, np.array(pixels), message

    return times_pixels_and_error
