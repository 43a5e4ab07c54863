"""Each way of saving a picture gives the same picture, or a message that names the cause."""

import io
import struct
import warnings
import zlib

import cv2
import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import ovalcore
from ovalcore import Ellipse, InputError
from ovalcore.images import edge_points, is_image, load_grey, load_image

TRUTH = Ellipse(58.3, 41.6, 24.0, 17.0, 0.5)
Y, X = np.mgrid[:96, :112]
INSIDE = np.clip(0.5 - (np.hypot(X - 58.3, Y - 41.6) - 20) / 1.5, 0, 1)  # a disc
# A dark ellipse on a ground with shading and noise, from 0 to 255. No turn or mirror leaves it the same.
_along = ((X - TRUTH.cx) + 1j * (Y - TRUTH.cy)) * np.exp(-1j * TRUTH.theta)
_outside = (np.hypot(_along.real / TRUTH.a, _along.imag / TRUTH.b) - 1) * TRUTH.b
_levels = 100 + 70 * np.tanh(_outside) + X / 4 + np.random.default_rng(0).normal(0, 1.5, X.shape)
PICTURE = np.rint(np.interp(_levels, np.percentile(_levels, [0.2, 99.8]), [0, 255])).astype(np.uint8)
DEEP = 4 * PICTURE.astype(np.uint16)
# How a picture is stored under each orientation tag, by the TIFF standard's words for row 0 and column 0.
STORED = {
    1: lambda p: p,
    2: lambda p: p[:, ::-1],
    3: lambda p: np.rot90(p, 2),
    4: lambda p: p[::-1],
    5: lambda p: p.swapaxes(0, 1),
    6: np.rot90,
    7: lambda p: np.rot90(p, 2).swapaxes(0, 1),
    8: lambda p: np.rot90(p, -1),
}


def assert_same(source, wanted=PICTURE, where=np.s_[:], within=2):
    assert np.abs(load_grey(source).astype(int) - wanted)[where].max() <= within


def assert_found(source, truth=TRUTH, **options):
    fits = ovalcore.find(source, **{"polarity": "dark"} | options)
    assert [fit.status for fit in fits[:1]] == ["ok"]
    assert fits[0].ellipse.gap(truth) < 1


def as_type(levels, dtype):
    """Levels from 0 to 255, over the whole range of an integer type."""
    if (dtype := np.dtype(dtype)).kind == "f":
        return (levels / 255).astype(dtype)
    words = levels.astype(f"u{dtype.itemsize}") * (np.iinfo(f"u{dtype.itemsize}").max // 255)
    return words if dtype.kind == "u" else words.view(dtype) ^ np.iinfo(dtype).min


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(
    dtype=st.sampled_from(["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f2", "f4", "f8"]),
    order=st.sampled_from("<>"),
    compression=st.sampled_from([None, "zlib", "lzma"]),
    photometric=st.sampled_from(["minisblack", "miniswhite", "rgb", "palette", "separated"]),
    orientation=st.sampled_from(list(STORED)),
    layout=st.sampled_from([{}, {"tile": (32, 48)}, {"rowsperstrip": 7}, {"bigtiff": True}]),
    planar=st.booleans(),
    alpha=st.booleans(),
    predictor=st.booleans(),
)
def test_any_tiff_gives_the_same_picture(
    tmp_path_factory, dtype, order, compression, photometric, orientation, layout, planar, alpha, predictor
):
    picture, options = STORED[orientation](PICTURE), dict(layout)
    if photometric == "palette":
        shuffled = np.random.default_rng(1).permutation(256)
        options["colormap"] = np.tile(np.argsort(shuffled) * 257, (3, 1)).astype(np.uint16)
        channels, dtype, alpha = [shuffled[picture]], "u1", False
    elif photometric == "separated":
        channels, dtype = [0 * picture] * 3 + [255 - picture], dtype.replace("i", "u")
    else:
        channels = {"minisblack": [picture], "miniswhite": [255 - picture], "rgb": [picture] * 3}[photometric]
    if alpha:
        channels, options["extrasamples"] = [*channels, 0 * picture + 255], ["unassalpha"]
    if len(channels) > 1:
        options["planarconfig"] = "separate" if planar else "contig"
    tifffile.imwrite(
        path := tmp_path_factory.getbasetemp() / "any.tif",
        as_type(np.stack(channels, 0 if planar else -1).squeeze(), dtype),
        byteorder=order,
        compression=compression,
        predictor=bool(predictor and compression and dtype[0] != "f" and dtype[1] != "8"),
        photometric=photometric,
        extratags=[(274, "H", 1, orientation)],
        **options,
    )
    assert_same(path, within=0)


def test_that_picture_gives_its_ellipse():
    assert_found(PICTURE)
    assert ovalcore.fit(edge_points(PICTURE), tolerance=1).ellipse.gap(TRUTH) < 0.5


@pytest.mark.parametrize("dtype", ["i1", "u2", "i2", "u4", "f4", "f8"])
@pytest.mark.parametrize("options", [{"byteorder": ">", "rowsperstrip": 20}, {"tile": (32, 48)}], ids=str)
def test_lzw_of_any_type_white_is_zero_and_turned(tmp_path, dtype, options):
    tifffile.imwrite(
        tmp_path / "a.tif",
        as_type(np.rot90(255 - PICTURE), dtype),
        compression="lzw",
        predictor=True,
        photometric="miniswhite",
        extratags=[(274, "H", 1, 6)],
        **options,
    )
    assert_same(tmp_path / "a.tif", within=0)


@pytest.mark.parametrize("compression", ["tiff_lzw", "tiff_adobe_deflate"])
def test_the_predictor_for_floats(tmp_path, compression):
    Image.fromarray(as_type(PICTURE, "f4")).save(
        tmp_path / "a.tif", compression=compression, tiffinfo={317: 3}
    )
    assert_same(tmp_path / "a.tif", within=0)


@pytest.mark.parametrize("orientation", STORED)
@pytest.mark.parametrize(
    ("name", "options"),
    [("a.tif", {"compression": "jpeg", "quality": 98}), ("a.png", {}), ("a.jpg", {"quality": 98})],
)
def test_what_pillow_decodes_is_turned_too(tmp_path, name, options, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    Image.fromarray(STORED[orientation](PICTURE)).save(tmp_path / name, exif=exif, **options)
    assert_same(tmp_path / name, within=6)


@pytest.mark.parametrize(
    ("mode", "compression"),
    [
        ("1", "group4"),
        ("1", "group3"),
        ("RGB", "jpeg"),
        ("YCbCr", "jpeg"),
        ("YCbCr", None),
        ("L", "packbits"),
    ],
)
def test_tiffs_of_scanners_and_photo_editors(tmp_path, mode, compression):
    wanted = np.uint8(255) * (PICTURE > 128) if mode == "1" else PICTURE
    Image.fromarray(wanted).convert(mode).save(tmp_path / "a.tif", compression=compression)
    assert np.abs(load_grey(tmp_path / "a.tif").astype(int) - wanted).mean() < 2


def png(pixels, colour_type):
    def chunk(kind, data):
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    header = struct.pack(">IIBBBBB", *pixels.shape[1::-1], 16, colour_type, 0, 0, 0)
    rows = zlib.compress(b"".join(b"\0" + row.astype(">u2").tobytes() for row in pixels))
    return b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + chunk(b"IDAT", rows) + chunk(b"IEND", b"")


@pytest.mark.parametrize(
    "content",
    [
        b"P6\n# a camera\n112 96\n65535\n" + DEEP.repeat(3).astype(">u2").tobytes(),
        b"P3 112 96 65535\n" + " ".join(map(str, DEEP.repeat(3))).encode(),
        b"P5 112 96 1023\n" + DEEP.astype(">u2").tobytes(),
        png(np.dstack([DEEP, 0 * DEEP + 65535]), 4),
        png(np.dstack([DEEP] * 3), 2),
    ],
    ids=["ppm", "ppm as text", "pgm", "png with alpha", "png in colour"],
)
def test_ten_bits_in_sixteen_are_kept(tmp_path, content):
    (tmp_path / "frame").write_bytes(content)
    assert_same(tmp_path / "frame", within=0)


@pytest.mark.parametrize("mode", ["P", "PA", "CMYK", "YCbCr", "HSV", "LA", "RGBX", "I", "F"])
def test_a_pillow_object_of_any_mode(mode):
    picture = Image.fromarray(PICTURE).convert("RGB")
    assert_same(picture.quantize(256).convert(mode) if mode[0] == "P" else picture.convert(mode))


def test_a_tiff_that_pillow_has_only_opened(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.rot90(PICTURE), extratags=[(274, "H", 1, 6)])
    with Image.open(tmp_path / "a.tif") as picture:
        assert_same(picture)


@pytest.mark.parametrize("dtype", [bool, "u1", "i4", "f4"])
def test_a_mask_of_0_and_1(dtype):
    assert_same((PICTURE > 128).astype(dtype), 255 * (PICTURE > 128), within=0)


@pytest.mark.parametrize("bits", [8, 10, 12])
def test_the_depth_that_is_asked_for(bits):
    ramp = np.tile(np.arange(4096, dtype=np.uint16), (3, 1))[:2]
    grey = load_grey(ramp, bits)
    assert grey.dtype == (np.uint8 if bits == 8 else np.uint16)
    assert np.unique(grey).tolist() == list(range(2**bits))
    assert load_grey(np.uint8([[51, 255]]), bits).tolist() == [[round((2**bits - 1) / 5), 2**bits - 1]]


STAMP = np.random.default_rng(2).integers(4000, 65536, (2, 40))
DEFECTS = {
    "a stamp": (DEEP, np.s_[0, :16], 65535),
    "two lines of a header": (DEEP, np.s_[-2:, :40], STAMP),
    "a block": (DEEP, np.s_[:12, -30:], 65535),
    "a hot pixel": (DEEP, np.s_[9, 9], 65535),
    "a hot pixel of 12 bits": (DEEP, np.s_[9, 9], 4095),
    "many hot pixels": (DEEP, np.s_[1::9, 2::11], 60000),
    "a hot column": (DEEP, np.s_[:, 3], 65535),
    "a hot row and column": (DEEP, (X == 3) | (Y == 90), 65535),
    "a dead column over an offset": (DEEP + 30000, np.s_[:, 100], 0),
    "rows of -9999": (PICTURE / 255, np.s_[:8], -9999),
    "corners of -9999": (PICTURE / 255, abs(X - 56) + abs(Y - 48) > 75, -9999),
    "corners of 0 over an offset": (DEEP + 30000, abs(X - 56) + abs(Y - 48) > 75, 0),
    "a hole of -9999": (PICTURE / 255, np.hypot(X - 14, Y - 80) < 8, -9999),
    "a frame of -32768": (DEEP.astype("i2"), (abs(X - 56) > 44) | (abs(Y - 46) > 36), -32768),
    "the least float": (as_type(PICTURE, "f4"), np.s_[:, :9], np.finfo("f4").min),
    "the greatest double": (PICTURE / 255, np.s_[:, :9], np.finfo("f8").max),
    "a stamp in colour": (np.dstack([DEEP] * 3), np.s_[0, :16, 1], 65535),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", DEFECTS)
def test_values_that_are_not_picture_change_nothing_else(name):
    picture, where, value = DEFECTS[name]
    spoilt, kept = picture.copy(), np.ones(picture.shape, bool)
    spoilt[where], kept[where] = value, False
    assert_same(spoilt, where=kept.reshape(*PICTURE.shape, -1).all(axis=2), within=8)
    assert ovalcore.fit(edge_points(spoilt), tolerance=1).ellipse.gap(TRUTH) < 0.5


def test_no_data_at_both_ends_and_a_masked_array():
    spoilt = DEEP.astype(float)
    spoilt[:8], spoilt[-8:, :20] = -9999, 65535
    assert_same(spoilt, where=np.s_[8:-8], within=8)
    assert_same(np.ma.masked_where(X < 9, np.where(X < 9, 1500, DEEP)), where=np.s_[:, 9:], within=8)


def test_writing_leaves_the_picture_half_of_the_range():
    spoilt = cv2.putText(np.zeros_like(PICTURE), "08:15", (4, 90), 0, 0.5, 1).astype(bool)
    assert_found(np.where(spoilt, 65535, DEEP))


@pytest.mark.parametrize("sharp", [False, True])
@pytest.mark.parametrize("ground", [0 * X, X, np.random.default_rng(3).normal(0, 9, X.shape)], ids="fsn")
def test_a_true_shape_far_above_its_ground_is_no_defect(ground, sharp):
    share = INSIDE > 0.5 if sharp else INSIDE
    points = edge_points((300 + ground) * (1 - share) + 60000 * share)
    assert ovalcore.fit(points, tolerance=1).ellipse.gap(Ellipse(58.3, 41.6, 20, 20, 0)) < 0.4


@pytest.mark.parametrize("sharp", [False, True])
@pytest.mark.parametrize("level", [150, 30000])
def test_a_small_shaded_shape_on_a_wide_plain_ground_is_no_defect(level, sharp):
    picture = np.pad((INSIDE > 0.5 if sharp else INSIDE) * (level + X), ((0, 300), (0, 300)))
    assert ovalcore.fit(edge_points(picture), tolerance=1).ellipse.gap(Ellipse(58.3, 41.6, 20, 20, 0)) < 0.4


def test_a_thin_ring_outlasts_a_hot_pixel():
    ring = 400 * (abs(np.hypot(X - 58.3, Y - 41.6) - 20) < 0.5)
    ring[5, 5] = 65535
    assert ovalcore.fit(edge_points(ring), tolerance=1).ellipse.gap(Ellipse(58.3, 41.6, 20, 20, 0)) < 0.5


@pytest.mark.parametrize("under", [0, 255])
@pytest.mark.parametrize("picture", [PICTURE, DEEP], ids=["8", "16"])
def test_a_transparent_margin_is_no_part_of_the_picture(picture, under):
    framed = np.pad(np.dstack([picture, 0 * picture + 255]), ((3, 10), (5, 0), (0, 0)))
    framed[framed[..., 1] == 0, 0] = under * (257 if picture is DEEP else 1)
    assert_same(framed, np.pad(PICTURE, ((3, 10), (5, 0)), "edge"))


@pytest.mark.parametrize("picture", [PICTURE, DEEP], ids=["8", "16"])
def test_a_level_that_a_png_calls_transparent(tmp_path, picture):
    Image.fromarray(np.pad(picture.clip(1), 6)).save(tmp_path / "a.png", transparency=0)
    assert_same(tmp_path / "a.png", np.pad(PICTURE, 6, "edge"))


def test_transparent_corners_do_not_hide_a_pupil():
    alpha = np.uint8(255) * (np.hypot(X - 56, Y - 48) < 58)
    assert_found(np.dstack([PICTURE * (alpha > 0), alpha]), config="pupil")


@pytest.mark.parametrize(("level", "polarity"), [(0, "dark"), (128, "dark"), (255, "light")])
def test_a_cut_out_has_its_outline(level, polarity):
    cut_out = np.dstack([0 * X + level, 255 * INSIDE]).astype(np.uint8)
    assert_found(cut_out, Ellipse(58.3, 41.6, 20, 20, 0), polarity=polarity)


@pytest.mark.parametrize(
    ("ball", "grass", "sky"),
    [
        ((30, 30, 30), (60, 160, 40), (90, 140, 255)),
        ((70, 20, 60), (40, 150, 30), (60, 90, 255)),
        ((230, 0, 0), (0, 118, 0), (150, 190, 255)),  # as bright as the grass
    ],
)
def test_a_ball_on_grass_under_a_sky(ball, grass, sky):
    ground = np.vstack([np.tile(sky, (96, 112, 1)), np.tile(grass, (96, 112, 1))])
    share = np.vstack([0 * INSIDE, INSIDE])[..., None]
    picture = np.uint8(ground * (1 - share) + np.multiply(ball, share))
    assert_found(picture, Ellipse(58.3, 137.6, 20, 20, 0), polarity="any" if ball[0] > 200 else "dark")


def test_npy_files_of_pictures_and_of_points(tmp_path):
    for array in (PICTURE, np.asfortranarray(DEEP), np.dstack([PICTURE / 255] * 3), PICTURE[None]):
        np.save(tmp_path / "a.npy", array)
        assert is_image(tmp_path / "a.npy")
        assert_same(tmp_path / "a.npy", within=0)
    assert not is_image(tmp_path / "a.npy", arrays=False)
    for shape in ((300, 2), (300, 1, 2), (300, 5)):
        np.save(tmp_path / "a.npy", np.zeros(shape))
        assert not is_image(tmp_path / "a.npy")


@pytest.mark.parametrize(
    "save",
    [
        lambda path, stack: tifffile.imwrite(path, stack / 255),
        lambda path, stack: tifffile.imwrite(path, stack, imagej=True),
        lambda path, stack: tifffile.imwrite(path, stack, imagej=True, truncate=True),
        lambda path, stack: tifffile.imwrite(path, stack, ome=True),
        lambda path, stack: [tifffile.imwrite(path, page, append=True) for page in stack],
        lambda path, stack: np.save(file := io.BytesIO(), stack) or path.write_bytes(file.getvalue()),
    ],
    ids=["float64", "imagej", "imagej in one page", "ome", "appended", "npy"],
)
def test_every_kind_of_stack_warns(tmp_path, save):
    save(tmp_path / "stack.tif", np.stack([PICTURE, *[255 - PICTURE] * 4]))
    with pytest.warns(UserWarning, match="5 pages, and only the first"):
        assert_same(tmp_path / "stack.tif", within=0)


@pytest.mark.parametrize("share", [0.001, 0.3, 0.9])
@pytest.mark.parametrize("writer", ["pillow", "tifffile"])
def test_a_cut_tiff_is_called_so(tmp_path, writer, share, capfd):
    path = tmp_path / "cut.tif"
    if writer == "pillow":
        Image.fromarray(DEEP).save(path, compression="tiff_lzw")
    else:
        tifffile.imwrite(path, DEEP, compression="zlib")
    path.write_bytes(path.read_bytes()[: max(int(share * path.stat().st_size), 6)])
    with warnings.catch_warnings(action="error"), pytest.raises(InputError, match=r"cut\.tif: .* cut short"):
        load_image(path)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("head", "cause"),
    [
        (b"\0\0\0\x20ftypisom\0\0\2\0", "a video"),
        (b"RIFF\0\1\0\0AVI LIST", "a video"),
        (b"\x1a\x45\xdf\xa3\x01\0\0\0", "a video"),
        (b"\0\0\1\xb3\x16\0\xf0\xc4", "a video"),
        (b"\0\0\0\x18ftypheic\0\0\0\0", "a HEIF photograph"),
        (b"%PDF-1.7\n", "a PDF"),
        (bytes(128) + b"DICM", "a DICOM"),
        (b"", "an empty file"),
    ],
)
def test_what_is_no_picture_is_named(tmp_path, head, cause):
    (tmp_path / "file").write_bytes(head)
    assert is_image(tmp_path / "file") == (cause == "a video")
    with pytest.raises(InputError, match=f"this is {cause}"):
        load_grey(tmp_path / "file")
