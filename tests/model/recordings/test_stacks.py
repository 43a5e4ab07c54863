import numpy as np
import pytest
import tifffile
from PIL import Image


def page_by_page(path, frames, **options):
    with tifffile.TiffWriter(path) as file:
        for frame in frames:
            file.write(frame, **options)


def with_pillow(path, frames, compression):
    first, *rest = map(Image.fromarray, frames)
    first.save(path, save_all=True, append_images=rest, compression=compression)


WRITERS = {
    "plain": tifffile.imwrite,
    "big": lambda path, frames: tifffile.imwrite(path, frames, bigtiff=True, byteorder=">"),
    "deflate": lambda path, frames: tifffile.imwrite(path, frames, compression="zlib"),
    "imagej": lambda path, frames: tifffile.imwrite(path, frames, imagej=True),
    "imagej, one page": lambda path, frames: tifffile.imwrite(path, frames, imagej=True, truncate=True),
    "ome": lambda path, frames: tifffile.imwrite(path, frames, ome=True),
    "page by page": page_by_page,
    "lzw": lambda path, frames: with_pillow(path, frames, "tiff_lzw"),
    "turned": lambda path, frames: page_by_page(path, frames[:, ::-1], extratags=[(274, "H", 1, 4)]),
    "white is zero": lambda path, frames: tifffile.imwrite(path, ~frames, photometric="miniswhite"),
    "npy": lambda path, frames: np.save(path.open("wb", 0), frames),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_a_stack_gives_its_frames_and_a_cut_one_the_first(kind, frames, read, tmp_path):
    WRITERS[kind](path := tmp_path / "a.tif", frames)
    times, pixels, error = read(path)
    assert (times, error) == ([None] * 20, None)
    assert np.array_equal(pixels, frames)
    whole = path.read_bytes()
    for share in (0.3, 0.55, 0.8):
        path.write_bytes(whole[: int(share * len(whole))])
        _, pixels, error = read(path)
        assert "cut short" in error
        assert len(pixels) >= (1 if kind == "ome" else 20 * share - 2)
        assert np.array_equal(pixels, frames[: len(pixels)])


def test_pages_in_jpeg(frames, read, tmp_path):
    with_pillow(tmp_path / "a.tif", frames, "jpeg")
    assert np.abs(read(tmp_path / "a.tif")[1] - frames).mean((1, 2)).max() < 4


@pytest.mark.parametrize(
    ("options", "times"),
    [
        ({"imagej": True, "metadata": {"finterval": 5, "tunit": "ms"}}, [0, 0.005, 0.01]),
        ({"ome": True, "metadata": {"TimeIncrement": 0.5}}, [0, 0.5, 1]),
        ({"ome": True, "metadata": {"Plane": {"DeltaT": [1, 1, 1.5, 1.5, 4, 4]}}}, [1, 1.5, 4]),
        ({"metadata": {}}, [None] * 3),
    ],
)
def test_channels_are_not_taken_for_frames(options, times, frames, read, tmp_path):
    options = options | {"metadata": options["metadata"] | {"axes": "TCYX"}}
    tifffile.imwrite(tmp_path / "a.tif", frames[:6].reshape(3, 2, 48, 64), **options)
    with pytest.warns(UserWarning, match="2 along C"):
        found = read(tmp_path / "a.tif")
    assert found[0] == pytest.approx(times)
    assert np.array_equal(found[1], frames[:6:2])


@pytest.mark.parametrize(
    ("interval", "unit"),
    [
        (20, "milliseconds"),
        (20, "Msec"),
        (2e4, "\\u00B5s"),
        (2e4, "microsecond"),
        (2e7, "ns"),
        (1 / 3000, "minutes"),
    ],
)
def test_the_units_of_time(interval, unit, frames, read, tmp_path):
    tags = {"axes": "TYX", "finterval": interval, "tunit": unit}
    tifffile.imwrite(tmp_path / "a.tif", frames, imagej=True, metadata=tags)
    assert read(tmp_path / "a.tif")[0] == pytest.approx(np.arange(20) / 50)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"imagej": True, "metadata": {"axes": "TYX", "finterval": 2, "tunit": "ticks"}}, "in 'ticks'"),
        ({"ome": True, "metadata": {"axes": "TYX", "Plane": {"DeltaT": [*range(10)] * 2}}}, "goes back"),
    ],
)
def test_times_that_cannot_be_used_need_fps(options, cause, frames, read, tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", frames, **options)
    assert cause in read(tmp_path / "a.tif")[2]
    assert read(tmp_path / "a.tif", fps=1)[::2] == ([*range(20)], None)


def test_a_thumbnail_is_no_frame(frames, read, tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        for frame in frames[:3]:
            file.write(frame)
            file.write(frame[::4, ::4], subfiletype=1)
    assert np.array_equal(read(tmp_path / "a.tif")[1], frames[:3])


def test_npy_in_fortran_order_and_of_one_picture(frames, read, tmp_path):
    np.save(tmp_path / "a.npy", np.asfortranarray(frames))
    assert np.array_equal(read(tmp_path / "a.npy")[1], frames)
    np.save(tmp_path / "a.npy", frames[0])
    assert "frames x H x W" in read(tmp_path / "a.npy")[2]
