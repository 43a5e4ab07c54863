import numpy as np
import pytest

from ovalcore import Config, ConfigError, Video
from ovalcore.camera.contract import FrameFlag, video_setting_table
from ovalcore.camera.core.picture import Camera
from ovalcore.camera.scenes.drawn_eye import draw_recording
from ovalcore_hdl.ports.register_map import register_map


def loaded(tmp_path, keys):
    (tmp_path / "build.toml").write_text(f'[video]\nsubject = "pupil"\n{keys}\n')
    return Config.load(tmp_path / "build.toml")


@pytest.mark.parametrize("name", video_setting_table(Video()))
def test_every_register_takes_its_reset_value_from_the_file_and_saves_it(name, tmp_path):
    subject = "scene" if name == "limit" else "pupil"
    usual = video_setting_table(Video(subject))[name]
    value = usual.reset - 1 if usual.reset > usual.low else usual.reset + 1
    (tmp_path / "build.toml").write_text(f'[video]\nsubject = "{subject}"\n{name} = {value}\n')
    config = Config.load(tmp_path / "build.toml")
    assert register_map(config)[name].reset == value
    config.save(tmp_path / "again.toml")
    assert Config.load(tmp_path / "again.toml") == config


def test_a_build_tracks_from_reset_with_no_register_written(tmp_path):
    config = loaded(tmp_path, 'width = 160\nheight = 120\ntracking = true\nglints = 2\npolarity = "dark"')
    camera = Camera(Config.preset("pupil").replace(video=config.video))
    reports = [
        camera.take(frame.pixels, {}) for frame in draw_recording(np.random.default_rng(0), 3, 160, 120)
    ]
    assert FrameFlag.HELD in reports[-1].end.flags


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("max_width = 752\nwidth = 753", "video.width must be from 32 to 752"),
        ("edge_floor = 3.5", "video.edge_floor, in units of 1/8, must be a whole number"),
        ("glints = true", "video.glints must be a whole number"),
        ('polarity = "bright"', "video.polarity must be one of any, dark, light"),
        ('width = "752"', "video.width must be a whole number"),
        ("roi_left = 700", "video.roi_left must be less than video.width, which is 640"),
        ("least_radius = 50\nmost_radius = 40", "video.least_radius must not exceed"),
    ],
)
def test_a_value_that_the_register_cannot_use_is_refused(keys, message, tmp_path):
    with pytest.raises(ConfigError, match=message):
        loaded(tmp_path, keys)


def test_a_scene_cannot_track():
    with pytest.raises(ConfigError, match=r'video\.tracking needs video\.subject = "pupil"'):
        Config(video=Video(tracking=1))
