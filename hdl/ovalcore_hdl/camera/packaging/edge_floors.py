"""What values of the register `edge_floor` mean in grey levels, for the datasheet."""

import math

from ovalcore.camera.contract import Video, reset_video_settings
from ovalcore.camera.core.edges import SLOPE_SHIFT, STRENGTH_FRACTION
from ovalcore.camera.core.filters import SMOOTH_BITS
from ovalcore.camera.core.polar import GAIN

_SOBEL_GAIN = 8


def faintest_steps(video: Video) -> dict[int, float]:
    """For floors around the reset value, the least sharp step that is an edge, in 256ths of full scale."""
    octave, reset = 1 << STRENGTH_FRACTION, reset_video_settings(video)["edge_floor"]
    gain = math.ldexp(_SOBEL_GAIN * GAIN, SMOOTH_BITS - 8 - SLOPE_SHIFT)
    slope = math.comb(video.blur, video.blur // 2) / 2**video.blur  # of a unit step, after the blur
    floors = range(max(reset - octave, reset % octave), reset + 3 * octave + 1, octave)
    return {floor: 2 ** (floor / octave) / (gain * slope) for floor in floors}
