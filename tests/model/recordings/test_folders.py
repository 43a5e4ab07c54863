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
        [f"cam0.{k}.png" for k in range(95, 107)],
        [f"run7.{k}.png" for k in range(1, 13)],
        [f"t{k / 50}.png" for k in range(12)],
        [f"t{k / 50:.2f}.png" for k in range(45, 57)],
        [f"12-30-{k // 5}-{k % 5 * 200:03}.png" for k in range(150, 162)],
        [f"part{k // 4}_{k}.png" for k in range(12)],
        [f"{k}_x{k * 7 % 5 + 10}.png" for k in range(12)],
    ],
)
def test_pictures_come_in_the_order_of_their_numbers(names, frames, read, tmp_path):
    fill(tmp_path, frames, names)
    (tmp_path / "._f1.png").write_text("what a Mac leaves")
    (tmp_path / "notes.txt").write_text("no picture")
    assert np.array_equal(read(tmp_path)[1], frames[: len(names)])


def stacks(folder, names, parts, **options):
    for name, part in zip(names, parts, strict=True):
        (np.save if name.endswith(".npy") else tifffile.imwrite)(folder / name, part, **options)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    "names",
    [
        ["run_9.tif", "run_10.tif"],
        ["eye.tif", "eye_1.tif"],
        ["eye.tif", "eye_1.tif", "eye_2.tif", "eye_3.tif"],
        ["Pos0.ome.tif", "Pos0_1.ome.tif"],
        ["eye0.npy", "eye1.npy"],
    ],
)
def test_stacks_are_joined(names, frames, read, tmp_path):
    stacks(tmp_path, names, np.split(frames, len(names)), **{} if "npy" in names[0] else {"photometric": 1})
    assert np.array_equal(read(tmp_path)[1], frames)


def test_the_times_of_joined_stacks_go_on(frames, read, tmp_path):
    tags = {"axes": "TYX", "finterval": 0.02}
    stacks(tmp_path, ["a1.tif", "a2.tif"], np.split(frames, 2), imagej=True, metadata=tags)
    assert read(tmp_path)[0] == pytest.approx(np.arange(20) / 50)


@pytest.mark.parametrize("names", [["C1-eye.tif", "C2-eye.tif"], ["left.npy", "right.npy"]])
def test_the_stacks_of_two_sources_are_not_joined(names, frames, read, tmp_path):
    stacks(tmp_path, names, np.split(frames, 2))
    assert "mixes recordings" in read(tmp_path)[2]


def test_an_order_that_is_unclear_is_refused(frames, read, tmp_path):
    fill(tmp_path, frames, ["a0.95.png", "a0.98.png", "a0.101.png"])
    assert "the order of" in read(tmp_path)[2]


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


@pytest.mark.parametrize(
    "name",
    [
        lambda source, k: f"eye{source}_{900 + k}",
        lambda source, k: f"t{k:03}_c{source}",
        lambda source, k: f"cam{source}.{k:04}",
        lambda source, k: f"{k}.{source}",
        lambda source, k: f"cam{source}_{100 * source + k}",
        lambda source, k: f"{1000 + 20 * k + source}_cam{source}",
    ],
)
def test_two_numbered_cameras_or_channels_are_not_joined(name, frames, read, tmp_path):
    fill(tmp_path, frames, [f"{name(source, k)}.png" for source in (0, 1) for k in range(6)])
    assert "mixes recordings" in read(tmp_path)[2]


def test_a_damaged_picture_is_named_after_those_before_it(frames, read, tmp_path):
    assert "no picture" in read(tmp_path)[2]
    fill(tmp_path, frames, [f"{k}.png" for k in range(5)])
    (tmp_path / "3.png").write_bytes((tmp_path / "3.png").read_bytes()[:200])
    _, pixels, error = read(tmp_path)
    assert np.array_equal(pixels, frames[:3])
    assert "frame 3: 3.png: cannot decode" in error
