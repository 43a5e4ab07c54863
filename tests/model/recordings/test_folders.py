import numpy as np
import pytest
import tifffile
from PIL import Image


def fill(folder, frames, names):
    for frame, name in zip(frames, names, strict=False):
        Image.fromarray(frame).save(folder / name, "PNG")


@pytest.mark.parametrize(
    "names",
    [
        [f"f{k}.png" for k in range(12)],
        ["0.5.png", "1.25.png", "1.5.png", "10.png"],
        ["a.png", "B.png", "c.png"],
    ],
)
def test_pictures_come_in_the_order_of_their_numbers(names, frames, read, tmp_path):
    fill(tmp_path, frames, names)
    (tmp_path / "._f1.png").write_text("what a Mac leaves")
    (tmp_path / "notes.txt").write_text("no picture")
    assert np.array_equal(read(tmp_path)[1], frames[: len(names)])


def test_stacks_are_joined(frames, read, tmp_path):
    tifffile.imwrite(tmp_path / "run_1.tif", frames[:12])
    tifffile.imwrite(tmp_path / "run_2.tif", frames[12:])
    assert np.array_equal(read(tmp_path)[1], frames)


@pytest.mark.parametrize(
    ("last", "warning", "count"),
    [("traces.png", "left out traces.png", 4), ("f7.png", "f3.png and f7.png", 5)],
)
def test_strays_and_gaps_are_told(last, warning, count, frames, read, tmp_path):
    fill(tmp_path, frames, ["f0.png", "f1.png", "f2.png", "f3.png", last])
    with pytest.warns(UserWarning, match=warning):
        assert len(read(tmp_path)[1]) == count


@pytest.mark.parametrize("pattern", ["{side}{k}.png", "{k}_{side}.png"])
def test_two_recordings_are_not_interleaved(pattern, frames, read, tmp_path):
    fill(tmp_path, frames, [pattern.format(side=side, k=k) for side in "lr" for k in range(3)])
    assert "mixes recordings" in read(tmp_path)[2]


def test_a_damaged_picture_is_named_after_those_before_it(frames, read, tmp_path):
    assert "no picture" in read(tmp_path)[2]
    fill(tmp_path, frames, [f"{k}.png" for k in range(5)])
    (tmp_path / "3.png").write_bytes((tmp_path / "3.png").read_bytes()[:200])
    _, pixels, error = read(tmp_path)
    assert np.array_equal(pixels, frames[:3])
    assert "frame 3: 3.png: cannot decode" in error
