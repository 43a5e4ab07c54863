"""Random pictures, settings and malformed streams, for the benches and the soak."""

import numpy as np
from numpy.typing import NDArray

from ovalcore.camera.contract import LEAST_SIDE, Video, reset_video_settings, video_setting_table
from ovalcore.camera.core.framing import TLAST, TUSER, Beats, Pixels, beats_of
from ovalcore.camera.scenes.drawing import draw_eye, draw_scene
from ovalcore.camera.scenes.drawn_eye import draw_recording

KINDS = ("scene", "eye", "disc", "noise", "blocks", "ripples", "flat")


def random_picture(
    rng: np.random.Generator, width: int, height: int, kind: str | None = None
) -> NDArray[np.uint8]:
    y, x = np.indices((height, width))
    side = min(width, height)
    match kind or rng.choice(KINDS, p=(0.25, 0.15, 0.25, 0.1, 0.1, 0.1, 0.05)):
        case "scene":
            return draw_scene(rng, width, height, int(rng.integers(1, 8))).pixels
        case "eye":
            return draw_eye(rng, width, height).pixels
        case "disc":
            cx, cy = rng.uniform(0.4, 0.6, 2) * (width, height)
            outside = np.hypot(x - cx, (y - cy) * rng.uniform(0.8, 1.25)) - side * rng.uniform(0.15, 0.25)
            levels = rng.normal(np.clip(110 + 90 * outside, 20, 200), 2)
        case "noise":
            levels = rng.normal(128, rng.choice([4, 40, 400]), x.shape)
        case "blocks":
            size = int(rng.integers(2, 12))
            levels = 255 * rng.integers(2, size=x.shape)[y // size, x // size]
        case "ripples":  # edges of every strength, and many small round ones
            pitch = rng.uniform(1.5, 4)
            levels = 128 + 127 * np.sin(x / pitch) * np.sin(y / pitch) * 2.0 ** (-4 * (1 - y / height))
        case _:
            levels = np.full(x.shape, rng.choice([0, 255]))
    return np.clip(levels, 0, 255).astype(np.uint8)


def deepened(rng: np.random.Generator, pixels: NDArray[np.uint8], video: Video) -> Pixels:
    """With the build's bits. The added ones are random."""
    more = video.pixel_bits - 8
    low_bits = rng.integers(1 << more, size=pixels.shape, dtype=np.uint16)
    return (pixels.astype(np.uint16) << more | low_bits).astype(np.uint16)


def random_recording(
    rng: np.random.Generator, width: int, height: int, count: int
) -> list[NDArray[np.uint8]]:
    """Frames of an eye, often near a blink, with now and then a cut to another eye or to anything."""
    frames: list[NDArray[np.uint8]] = []
    while len(frames) < count:
        first, length = (
            int(rng.choice([rng.integers(1000), rng.integers(38, 60)])),
            int(rng.integers(1, 2 * count)),
        )
        frames += [
            frame.pixels for frame in draw_recording(rng, min(length, count), width, height, first=first)
        ]
        frames += [random_picture(rng, width, height) for _ in range(rng.integers(2))]
    return frames[:count]


def random_size(rng: np.random.Generator, video: Video, largest: int) -> tuple[int, int]:
    """Now and then a side is the least or the most that the build takes."""
    limits = (video.max_width, video.max_height)
    size = [int(rng.integers(LEAST_SIDE, min(largest, limit) + 1)) for limit in limits]
    if rng.random() < 0.1:
        side = int(rng.integers(2))
        size[side] = LEAST_SIDE
        size[1 - side] = limits[1 - side] if rng.random() < 0.3 else size[1 - side]
    return size[0], size[1]


def random_video_settings(rng: np.random.Generator, video: Video, width: int, height: int) -> dict[str, int]:
    """Every register of the front end. Most keep their reset values."""
    table, settings = video_setting_table(video), reset_video_settings(video)
    likely = {"roi_left": width // 2, "roi_top": height // 2, "roi_right": width, "roi_bottom": height}
    likely |= {"least_radius": 12, "most_radius": 30, "limit": 3, "edge_floor": 80}
    for name, setting in table.items():
        if name != "fit_cycles" and rng.random() < 0.12:
            most = min(likely.get(name, setting.high), setting.high) if rng.random() < 0.8 else setting.high
            settings[name] = int(rng.choice([setting.low, most, int(rng.integers(setting.low, most + 1))]))
    if rng.random() < 0.6:
        settings |= {name: table[name].high for name in ("tracking", "glints")}
    return settings | {"width": width, "height": height, "effort": min(settings["effort"], 80)}


def malformed(rng: np.random.Generator, pixels: Pixels) -> Beats:
    """A frame with one thing wrong, or a few beats with random marks."""
    beats = beats_of(pixels)
    at = int(rng.choice([1, pixels.shape[1], len(beats) - 1, int(rng.integers(1, len(beats)))]))
    match rng.integers(6):
        case 0:
            return np.delete(beats, at)
        case 1:
            return np.insert(beats, at, 77)
        case 2:
            return beats[:at]
        case 3:
            return beats[at:]
        case 4:
            beats[at] ^= rng.choice([TUSER, TLAST]).astype(np.uint16)
            return beats
    return rng.choice([0, TUSER, TLAST, TUSER | TLAST], int(rng.integers(1, 40))).astype(np.uint16)
