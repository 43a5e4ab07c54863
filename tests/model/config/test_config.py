"""Configurations: their files, what is refused, and what a change costs."""

import dataclasses
import pickle
import re
from pathlib import Path

import numpy as np
import pytest

from ovalcore import Config, ConfigError, Format, Stage, fit
from ovalcore.config import PRESETS, toml
from ovalcore.core.compiled import run_fast
from ovalcore.scenes import paper_scene, pixel_scene

CHANGED = Config(norm="general", lanes=3, delta=0.5).with_formats(feature=Format(1, 11, "even"))


def loads(text):
    return toml.loads(text, Config.preset)


@pytest.mark.parametrize("config", [Config(), Config.paper(), CHANGED, Config().with_starts(64)])
def test_round_trip(config, tmp_path):
    config.save(tmp_path / "core.toml")
    assert (tmp_path / "core.toml").read_text().startswith("version = 4\n")
    assert Config.load(tmp_path / "core.toml") == config


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_files_as_windows_saves_them(encoding, tmp_path):
    (tmp_path / "core.toml").write_text("# µ\n" + CHANGED.to_toml(), encoding, newline="\r\n")
    assert Config.load(tmp_path / "core.toml") == CHANGED


def test_keys_left_out_keep_the_profiles_values():
    assert loads("version = 4") == Config()
    assert not loads('version = 3\nprofile = "paper"').parts.weights
    assert loads('profile = "paper"\nlanes = 2') == Config.paper().replace(lanes=2)
    assert loads("[formats.feature]\nfraction = 12") == Config().with_formats(feature=Format(1, 12))
    assert loads("[[stages]]\npasses = 9").stages == (dataclasses.replace(Config().stages[0], passes=9),)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version = 5", "version must be a number from 1 to 4"),
        ("weighted = 1", "weighted must be true or false"),
        ("unsigned = 1", "unsigned must be true or false"),
        ('preset = "pupil"\nunsigned = true', "unsigned is for a build that takes points"),
        ('preset = "lpnn"\n[start]\nfollow = true', "start.follow needs the fast profile"),
        ("version = true", "not True"),
        ("", "no keys"),
        ("lanes = ", "not valid TOML"),
        ("lane = 4", "'lane'; did you mean 'lanes'"),
        ("[formats.featur]\nfraction = 9", "did you mean 'formats.feature'"),
        ("[formats.state]\nfracton = 9", "did you mean 'formats.state.fraction'"),
        ("[[stages]]\n[[stages]]\npases = 9", "did you mean 'stages[1].passes'"),
        ("zzz = 1", "the keys are profile, norm"),
        ("formats = 3", "formats must be a table"),
        ("[stages]\npasses = 9", "[[stages]]"),
        ("stages = []", "the number of stages"),
        ('lanes = "8"', "lanes must be a whole number"),
        ("lanes = 2.5", "lanes must be a whole number"),
        ("lanes = true", "lanes must be a whole number"),
        ("lanes = 17", "lanes must be from 1 to 16"),
        ("eta = nan", "eta must be from"),
        ("settle = 1", "settle must be true or false"),
        ('norm = "l3"', "norm must be one of l0, l1, l2, general"),
        ("max_points = 101", "max_points must be even"),
        ("[formats.error]\nfraction = 0", "formats.error.fraction must be from 4"),
        ("[formats.feature]\nfraction = 40", "the width of formats.feature"),
        ("[formats.state]\ninteger = 0", "formats.state.integer must be from 1"),
        ('[formats.pull]\nrounding = "up"', "formats.pull.rounding"),
        ("[formats.scalar]\ninteger = 5", "formats.scalar must have 6 integer bits"),
        ("[[stages]]\nstarts = 33", "stages[0].starts, which max_starts limits"),
        ("[[stages]]\nlast_lambda = 0.5", "stages[0].last_lambda"),
    ],
)
def test_a_mistake_is_named(text, message, tmp_path):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(ConfigError, match=f"bad.toml: .*{re.escape(message)}"):
        Config.load(tmp_path / "bad.toml")


def test_unreadable_files_are_named(tmp_path):
    with pytest.raises(ConfigError, match=r"cannot read the configuration .*absent"):
        Config.load(tmp_path / "absent.toml")
    (tmp_path / "binary.toml").write_bytes(b"\x80\x81")
    with pytest.raises(ConfigError, match=r"binary\.toml: not valid TOML"):
        Config.load(tmp_path / "binary.toml")


def test_formats_that_would_overflow_the_model_are_refused():
    with pytest.raises(ConfigError, match=r"formats\.feature and formats\.error .* 63 bits for the drive"):
        Config().with_formats(feature=Format(1, 24), error=Format(1, 24))


def test_the_widest_formats_do_not_wrap():
    fractions = {"position": 28, "feature": 24, "error": 23, "coefficient": 27, "residual": 40, "state": 50}
    config = Config().with_formats(
        **{name: Format(getattr(Config().formats, name).integer, bits) for name, bits in fractions.items()}
    )
    scene = paper_scene(np.random.default_rng(0))
    assert fit(scene.points, config=config).ellipse.gap(scene.truth) < 2e-4


def test_changing_a_word_length_compiles_nothing():
    points = paper_scene(np.random.default_rng(0)).points
    before = fit(points)
    compiled = list(run_fast.signatures)
    for config in (CHANGED, Config(coordinate_bits=12), Config.paper(steps=50_000)):
        assert fit(points, config=config).ellipse != before.ellipse
    assert run_fast.signatures == compiled


def test_a_pickle_leaves_out_the_hash_of_this_process():
    fresh = pickle.dumps(Config(lanes=5))
    config = Config(lanes=5)
    assert hash(config) == hash(pickle.loads(fresh))
    assert pickle.dumps(config) == fresh


@pytest.mark.parametrize("version", [1, 2, 3])
def test_an_older_file_keeps_its_fixed_latency_and_its_size(version):
    assert loads(f"version = {version}") == Config(early_stop=0.0, depth=1)
    assert loads(f"version = {version}\nearly_stop = 0.01") == Config(early_stop=0.01, depth=1)


def test_only_a_wide_build_with_the_search_overlaps_frames_unasked():
    depths = {name: Config.preset(name).contexts for name in PRESETS}
    assert depths == dict.fromkeys(PRESETS, 1) | {"default": 3}
    assert [Config(lanes=4).contexts, Config(lanes=4, depth=2).contexts, Config(depth=1).contexts] == [
        1,
        2,
        1,
    ]


@pytest.mark.parametrize(
    ("preset", "changes", "message"),
    [
        ("default", {"depth": 5}, "depth must be from 1 to 4"),
        ("default", {"cores": 17}, "cores must be from 1 to 16"),
        ("tiny", {"depth": 2}, "point_cycles = 1"),
        ("lpnn", {"depth": 2}, "the fast profile's search"),
        ("pupil", {"cores": 2}, "cores must be 1 in a build with video"),
    ],
)
def test_a_depth_or_cores_that_cannot_be_built_are_refused(preset, changes, message):
    with pytest.raises(ConfigError, match=message):
        Config.preset(preset).replace(**changes)


def test_more_starts_keep_more_candidates():
    counts = {n: [stage.starts for stage in Config().with_starts(n).stages] for n in (1, 8, 32, 64)}
    assert counts == {1: [1, 1], 8: [8, 1], 32: [32, 5], 64: [64, 10]}


def test_twice_the_starts_draw_more_but_not_in_the_paper_profile():
    def effort(config):
        return config.search.draws, config.search.guided_draws, config.search.local_draws

    assert [effort(Config().with_starts(n)) for n in (11, 12)] == [(48, 112, 12), (64, 160, 24)]
    assert effort(Config.paper().with_starts(32)) == effort(Config.paper())


def test_every_key_is_documented():
    page = (Path(__file__).parents[3] / "docs" / "configuration.md").read_text()
    keys = set(re.findall(r"(\w+)(?: = |\]\n)", Config().to_toml()))
    assert {key for key in keys if f"`{key}`" not in page} == set()


def test_a_file_of_version_1_keeps_its_schedule_and_finds_its_ellipse():
    stages = ((16, 30, 0.19, 0.036, 2.6, 0.73, 0.1), (4, 72, 0.09, 0.0086, 2.6, 0.85, 0.024))
    keys = [field.name for field in dataclasses.fields(Stage)]
    tables = ("[[stages]]\n" + "".join(f"{k} = {v}\n" for k, v in zip(keys, s, strict=True)) for s in stages)
    config = loads("version = 1\nlanes = 4\n" + "".join(tables))
    assert config == Config(lanes=4, stages=tuple(Stage(*stage) for stage in stages), early_stop=0.0, depth=1)
    scene = pixel_scene(np.random.default_rng(0), clutter=0.5)
    assert fit(scene.points, config=config).ellipse.gap(scene.truth) < 1
