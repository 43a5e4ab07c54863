import math

import numpy as np
import pytest
from PIL import Image

import ovalcore
from ovalcore import Config, ConfigError, Ellipse, InputError, Video
from ovalcore.camera.scenes.drawing import beyond, draw_eye, draw_scene, exposed, paint

DARK, LIGHT, THIN = (
    Ellipse(70.3, 60.6, 40, 28, 0.5),
    Ellipse(210.8, 70.2, 20, 18, 2.0),
    Ellipse(150, 170, 60, 21, 0.1),
)


def picture(*filled, shape=(220, 280), noise=2.0):
    canvas = np.full(shape, 128.0)
    for ellipse, level in filled:
        paint(canvas, beyond(ellipse, shape), level)
    return exposed(canvas, np.random.default_rng(0), noise)


THREE = picture((DARK, 30), (LIGHT, 230), (THIN, 50))


def assert_finds(fits, *truths, within=0.4):
    trusted = [fit.ellipse for fit in fits if fit.status == "ok"]
    assert len(trusted) == len(truths)
    for truth in truths:
        assert min(truth.gap(ellipse) for ellipse in trusted) < within


def test_every_ellipse_comes_once_and_to_a_fraction_of_a_pixel():
    fits = ovalcore.find(THREE)
    assert_finds(fits, DARK, LIGHT, THIN)
    for fit in fits:
        assert (fit.reason, fit.cycles) == (None, None)
        assert fit.coverage > 0.85
        assert fit.rms < 0.3
        assert fit.inliers.sum() > fit.a
        assert 0 < fit.standard_errors["cx"] < 0.2


@pytest.mark.parametrize(
    ("options", "truths"),
    [
        ({"polarity": "dark"}, (DARK, THIN)),
        ({"polarity": "light"}, (LIGHT,)),
        ({"radius": (25, None)}, (DARK,)),
        ({"radius": (None, 45.5)}, (DARK, LIGHT)),
        ({"radius": (5000, math.inf)}, ()),
        ({"min_ratio": 0.5}, (DARK, LIGHT)),
        ({"roi": (170, -20, 900, 110)}, (LIGHT,)),
    ],
)
def test_options_choose_among_the_ellipses(options, truths):
    assert_finds(ovalcore.find(THREE, **options), *truths)


def test_a_limit_keeps_the_best():
    assert [fit.ellipse for fit in ovalcore.find(THREE, limit=2)] == [
        fit.ellipse for fit in ovalcore.find(THREE)[:2]
    ]


def test_a_drawn_line_gives_one_ellipse_along_its_middle():
    canvas = np.full((140, 160), 240.0)
    paint(canvas, abs(beyond(DARK, canvas.shape)) - 0.8, 10)
    assert_finds(ovalcore.find(canvas), DARK)


def test_a_ring_gives_both_of_its_outlines():
    hole = DARK._replace(a=22, b=14)
    assert_finds(ovalcore.find(picture((DARK, 30), (hole, 128))), DARK, hole)


@pytest.mark.parametrize("config", ["camera", "pupil"])
def test_nothing_is_trusted_where_there_is_no_ellipse(config):
    rng, boxes = np.random.default_rng(1), np.full((200, 300), 200, np.uint8)
    boxes[30:90, 40:130] = boxes[110:170, 180:240] = 30
    for pixels in (boxes, picture(noise=10), rng.integers(256, size=(200, 200), dtype=np.uint8)):
        assert_finds(ovalcore.find(pixels, config=config))
    for shape in ((1, 1), (3, 5000), (64, 64)):
        assert ovalcore.find(np.zeros(shape), config=config) == []


def test_pupils_are_found_under_lids_and_glints():
    rng = np.random.default_rng(2)
    for pixels, truths in (draw_eye(rng, 320, 240) for _ in range(8)):
        (fit,) = ovalcore.find(pixels, config="pupil")
        assert fit.ellipse.gap(truths[0]) < 2


def test_drawn_scenes_are_found():
    rng = np.random.default_rng(3)
    for pixels, truths in (draw_scene(rng) for _ in range(3)):
        assert_finds(ovalcore.find(pixels), *truths, within=1.5)


def test_colour_depth_and_files_give_the_same_ellipses(tmp_path):
    Image.fromarray(THREE).save(tmp_path / "grey.png")
    assert [fit.ellipse for fit in ovalcore.find(tmp_path / "grey.png")] == [
        fit.ellipse for fit in ovalcore.find(THREE)
    ]
    deep = THREE.astype(np.uint16) * 4
    deep[0, 0] = 65535  # a hot pixel
    red_on_green = np.dstack([THREE, 255 - THREE // 2, np.zeros_like(THREE)])
    for pixels in (deep, THREE / 255, red_on_green):
        assert_finds(ovalcore.find(pixels), DARK, LIGHT, THIN)
    assert_finds(ovalcore.find(np.dstack([THREE, THREE // 2, THREE // 3]), polarity="light"), LIGHT)


def test_a_picture_beyond_the_build_is_reduced_unless_the_region_fits():
    small = Config.preset("camera").replace(video=Video(max_width=150, max_height=128))
    assert_finds(ovalcore.find(THREE, config=small), DARK, LIGHT, THIN, within=0.8)
    assert_finds(ovalcore.find(THREE, config=small, roi=(170, 30, 250, 110)), LIGHT)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"polarity": "black"}, "polarity must be"),
        ({"radius": 5}, "radius must"),
        ({"radius": (9, 3)}, "radius must"),
        ({"radius": (math.nan, 3)}, "radius must"),
        ({"min_ratio": 2}, "min_ratio is"),
        ({"limit": 0}, "limit must be"),
        ({"limit": True}, "limit must be"),
        ({"engine": "float"}, "engine must be"),
        ({"roi": (500, 500, 600, 600)}, "outside the image"),
    ],
)
def test_a_bad_option_is_named(options, cause):
    with pytest.raises(InputError, match=cause):
        ovalcore.find(THREE, **options)


def test_a_build_without_video_is_refused():
    with pytest.raises(ConfigError, match="needs a build with video"):
        ovalcore.find(THREE, config="small")


@pytest.mark.parametrize("name", ["camera", "pupil"])
def test_a_preset_survives_toml(name, tmp_path):
    Config.preset(name).save(tmp_path / "build.toml")
    assert Config.load(tmp_path / "build.toml") == Config.preset(name)
    assert "video" not in Config().to_toml()


@pytest.mark.parametrize(
    "keys", [{"subject": "iris"}, {"blur": 4}, {"max_edges": 1000}, {"max_arcs": 4096}, {"max_width": 4000}]
)
def test_an_impossible_video_key_is_named(keys):
    with pytest.raises(ConfigError, match=f"video.{next(iter(keys))}"):
        Config.preset("camera").replace(video=Video(**keys))
