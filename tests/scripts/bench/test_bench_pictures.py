import json

import numpy as np
import pytest
from PIL import Image

from ovalcore import Ellipse, InputError
from ovalcore.camera.scenes.drawing import draw_eye
from ovalcore.camera.scenes.drawn_eye import EyeFrame
from ovalcore_cli.bench import pictures, precision, tables, tracking
from ovalcore_cli.bench.labels import labelled_coins, overlap, read_folder, score

CIRCLE = Ellipse(50, 50, 10, 10, 0)


def test_overlap_is_intersection_over_union():
    assert overlap(CIRCLE, CIRCLE._replace(a=20, theta=1)) == pytest.approx(0.5, abs=0.01)
    assert overlap(CIRCLE, CIRCLE._replace(cx=60)) == pytest.approx(0.243, abs=0.01)
    assert overlap(CIRCLE, CIRCLE._replace(cx=90)) == 0


def test_a_second_answer_to_one_label_is_wrong_if_it_is_trusted():
    assert score([(CIRCLE, True), (CIRCLE, True), (CIRCLE, False)], [CIRCLE]) == (1, 1)


@pytest.mark.parametrize("labels", ["{", "[]", "{}", '{"a": [[1, 2]]}', '{"a": [[1, 2, 0, 0, 0]]}'])
def test_bad_labels_are_named(labels, tmp_path):
    (tmp_path / "truth.json").write_text(labels)
    with pytest.raises(InputError, match="must give each picture"):
        read_folder(tmp_path, None)


def test_a_labelled_folder_is_run_on_the_simulated_core_before_drawn_pictures(tmp_path, monkeypatch):
    monkeypatch.setattr(pictures, "DRAWN", 1)
    monkeypatch.setitem(pictures._DRAW, "pupils", lambda rng: draw_eye(rng, 120, 100))
    pixels, truths = draw_eye(np.random.default_rng(0), 240, 200)
    Image.fromarray(pixels).save(tmp_path / "eye.png")
    (tmp_path / "truth.json").write_text(json.dumps({"eye": truths}))
    results = pictures.measure(str(tmp_path), False, 100.0)
    core = results["pictures"][0]
    assert (core["task"], core["right"], core["wrong_but_ok"]) == ("pupils", 1, 0)
    assert core["median_seconds"] == pytest.approx(core["median_cycles"] / 1e8)
    assert [row["source"] for row in results["pictures"] if "clock_mhz" in row] == ["real", "drawn"]
    assert len(results["pictures"]) + 2 * len(results["skipped"]) == 4
    assert "| real pupils (1) | core (simulated) | 1 of 1" in tables.pictures_markdown(results)


def test_the_photograph_has_a_round_label_for_each_of_its_coins():
    truths = labelled_coins().truths
    assert len(truths) == 24
    assert all(16 < truth.b <= truth.a < min(34, 1.2 * truth.b) for truth in truths)


def test_tracking_is_scored_by_what_the_lids_show():
    truths = [
        EyeFrame(None, CIRCLE._replace(cx=9 * k), shown, None) for k, shown in enumerate([1] * 5 + [0] * 3)
    ]
    offsets = [0.1, -0.1, 0.1, 1.5, None, 2.5, None, None]
    answers = [dx and t.pupil._replace(cx=t.pupil.cx + dx) for dx, t in zip(offsets, truths, strict=True)]
    expected = {"frames": 8, "trusted": 5 / 8, "right": 3 / 5, "wrong": 1 / 8, "jitter": 0.8}
    assert tracking.scored(answers, truths) == pytest.approx(expected)


def test_a_recording_comes_before_the_drawn_ones(tmp_path, monkeypatch):
    monkeypatch.setattr(tracking, "QUICK_FRAMES", 4)
    np.save(tmp_path / "blank.npy", np.zeros((3, 40, 50), np.uint8))
    results = tracking.measure([str(tmp_path / "blank.npy")], True, None)
    blank, drawn = (row for row in results["tracking"] if row["method"] == "model")
    assert (blank["trusted"], blank["jitter"], drawn["right"]) == (0, None, 1)
    assert "| blank.npy, 50 x 40 (3) | model | 0.0% | – |" in tables.tracking_markdown(results)


def test_precision_shows_the_half_pixel_that_a_contour_of_pixels_loses():
    results = precision.measure(True)
    ours, on_pixels, on_level = results["precision"][-3:]
    assert [row["found"] for row in (ours, on_pixels, on_level)] == [8] * 3
    assert [row["bias"] for row in (ours, on_pixels, on_level)] == pytest.approx([0, -0.47, 0], abs=0.07)
    assert "| 25 | `find` | 8 of 8 |" in tables.precision_markdown(results)
