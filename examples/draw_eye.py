"""Draws three seconds of an eye that looks about and blinks: python examples/draw_eye.py eye.mp4"""

import sys

import av
import numpy as np

from ovalcore.camera.scenes.drawn_eye import draw_recording

with av.open(sys.argv[1] if len(sys.argv) > 1 else "eye.mp4", "w") as file:
    stream = file.add_stream("mpeg4", rate=120, width=320, height=240, bit_rate=8_000_000)
    for frame in draw_recording(np.random.default_rng(0), 360):
        file.mux(stream.encode(av.VideoFrame.from_ndarray(frame.pixels, "gray")))
    file.mux(stream.encode())
