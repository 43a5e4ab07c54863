"""The bound on a frame's cycles, which has to suit the speed of the build's solver."""

from dataclasses import replace
from functools import cache

import numpy as np

from ...config import Config
from ...errors import ConfigError
from ..contract import reset_video_settings, video_setting_table
from ..core.picture import Camera
from ..core.program.steps import SAMPLE, fit_charge
from ..scenes.drawn_eye import draw_recording

TRIAL_FRAMES = 3  # a search that runs out of time goes on in a later frame


@cache
def usual_effort(config: Config) -> int:
    """That of the nearest preset, or more for a slower solver, so that a search goes as far."""
    assert config.video
    name = "pupil" if config.video.seeks_pupil else "camera"
    if name == "pupil" and _fit_cycles(config) >= _fit_cycles(Config.preset("tracker")):
        name = "tracker"
    preset = Config.preset(name)
    assert preset.video
    effort = video_setting_table(preset.video)["effort"]
    return min(round(effort.reset * max(_fit_cycles(config) / _fit_cycles(preset), 1)), effort.high)


@cache
def _fit_cycles(config: Config) -> int:
    assert config.video
    return max(fit_charge(config).rough.at(SAMPLE), config.video.fit_cycles)


def with_effort(config: Config) -> Config:
    """The build with its usual effort, unless it sets one. Raises ConfigError if that one is impossible."""
    if (video := config.video) is None:
        return config
    if video.effort is not None:
        check_effort(config, video.effort)
    elif (effort := usual_effort(config)) != reset_video_settings(video)["effort"]:
        return config.replace(video=replace(video, effort=effort))
    return config


@cache
def check_effort(config: Config, effort: int) -> None:
    """Refuses an effort that loses a plain drawn pupil, which the build would find if it had the time."""
    assert config.video
    if not config.video.seeks_pupil or effort >= (usual := usual_effort(config)):
        return
    if not _finds_a_pupil(config, effort) and _finds_a_pupil(config, usual):
        raise ConfigError(
            f"an effort of {effort} thousand cycles is too little for this build to find a pupil; "
            f"leave `effort` out, or give about {usual}"
        )


def _finds_a_pupil(config: Config, effort: int) -> bool:
    assert config.video
    width, height = min(config.video.max_width, 160), min(config.video.max_height, 120)
    # The preset's registers, since the build's own may ask for another size or polarity.
    settings = reset_video_settings(Config.preset("pupil").video or config.video)
    settings |= {"width": width, "height": height, "roi_right": width, "roi_bottom": height}
    settings |= {"effort": effort, "tracking": 1}
    camera, shift = Camera(config), config.video.pixel_bits - 8
    frames = draw_recording(np.random.default_rng(0), TRIAL_FRAMES, width, height)
    pictures = (frame.pixels * np.uint16(1 << shift) if shift else frame.pixels for frame in frames)
    return any(not pupil.doubts for pixels in pictures for pupil in camera.take(pixels, settings).found)
