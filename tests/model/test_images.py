import struct
import zlib

import cv2
import numpy as np
import pytest
import tifffile
from PIL import Image
from skimage.measure import EllipseModel

from ovalcore.ellipse import Ellipse
from ovalcore.errors import InputError
from ovalcore.images import edge_points, is_image, load_image

TRUTH = Ellipse(70.3, 41.6, 35.0, 20.0, 0.5)


def coverage(ellipse=TRUTH, height=90, width=130):
    """The share of each pixel that the ellipse covers."""
    y, x = (np.mgrid[: 4 * height, : 4 * width] - 1.5) / 4
    A, B, C, D, E, F = ellipse.conic()
    inside = A * x * x + B * x * y + C * y * y + D * x + E * y + F < 0
    return inside.reshape(height, 4, width, 4).mean(axis=(1, 3))


def painted(background, foreground, dtype=np.uint8):
    share = coverage()[..., None] if np.ndim(background) else coverage()
    return (np.multiply(background, 1 - share) + np.multiply(foreground, share)).round().astype(dtype)


def assert_outlines(points, least_share=1.0):
    assert (TRUTH.distances(points) < 1).mean() >= least_share
    outline = TRUTH.at(np.linspace(0, 2 * np.pi, 100))
    assert (np.linalg.norm(outline[:, None] - points, axis=2).min(axis=1) < 1.5).mean() > 0.95


PILLOW_FILES = {
    "grey.png": lambda: Image.fromarray(painted(200, 40)),
    "grey.jpg": lambda: Image.fromarray(painted(40, 200)),
    "one-bit.png": lambda: Image.fromarray(coverage() > 0.5),
    "faint-16-bit.png": lambda: Image.fromarray(painted(30_000, 30_060, np.uint16)),
    "equally-bright-colours.png": lambda: Image.fromarray(painted([200, 0, 0], [0, 60, 0])),
    "palette.png": lambda: Image.fromarray(painted([9, 9, 200], [250, 200, 0])).quantize(16),
    "black-cut-out.png": lambda: Image.fromarray(painted([0, 0, 0, 0], [0, 0, 0, 255])),
    "opaque-alpha.png": lambda: Image.fromarray(painted([9, 9, 9, 255], [99, 99, 0, 255])),
    "grey-alpha.png": lambda: Image.fromarray(painted([255, 0], [255, 255])),
    "cmyk.tif": lambda: Image.fromarray(painted([9, 9, 200], [250, 200, 0])).convert("CMYK"),
}


@pytest.mark.parametrize("name", PILLOW_FILES)
def test_each_kind_of_file_gives_the_outline(tmp_path, name):
    PILLOW_FILES[name]().save(tmp_path / name)
    assert_outlines(edge_points(tmp_path / name), 0.95 if name.endswith("jpg") else 1)


@pytest.mark.parametrize(
    ("pixels", "options"),
    [
        (painted(100, 160, ">u2"), {}),
        (painted([10, 10, 10], [70, 90, 50], np.uint16), {"photometric": "rgb"}),
        (
            painted([9, 9, 9], [70, 90, 50], np.uint16).transpose(2, 0, 1),
            {"photometric": "rgb", "planarconfig": 2},
        ),
        (1e9 + coverage(), {}),
    ],
    ids=["big-endian", "dim 16-bit colour", "planes", "float64"],
)
def test_deep_tiff_files_keep_their_low_bits(tmp_path, pixels, options):
    tifffile.imwrite(tmp_path / "deep.tif", pixels, **options)
    assert_outlines(edge_points(tmp_path / "deep.tif"))


@pytest.mark.parametrize("name", ["deep.png", "lzw.tif"])
@pytest.mark.parametrize("channels", [3, 4])
def test_16_bit_colour_from_opencv_keeps_every_bit(tmp_path, name, channels):
    pixels = np.random.default_rng(0).integers(1, 1023, (9, 7, channels), np.uint16)
    pixels[0, 0], pixels[0, 1] = 0, 1023
    pixels[..., 3:] = 65535
    cv2.imwrite(str(tmp_path / name), pixels[..., [2, 1, 0, 3][:channels]])
    np.testing.assert_allclose(load_image(tmp_path / name) * 1023, pixels[..., :3], atol=0.01)


def test_a_photograph_is_turned_upright(tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6  # stored a quarter turn anticlockwise
    Image.fromarray(np.rot90(painted(40, 200))).save(tmp_path / "turned.jpg", exif=exif, quality=95)
    assert_outlines(edge_points(tmp_path / "turned.jpg"), 0.95)


def test_later_pages_are_left_out_aloud(tmp_path):
    first = Image.fromarray(painted(40, 200))
    first.save(tmp_path / "stack.tif", save_all=True, append_images=[first.rotate(90)])
    with pytest.warns(UserWarning, match="2 pages"):
        assert_outlines(edge_points(tmp_path / "stack.tif"))


def test_a_region_keeps_whole_image_coordinates_without_bias():
    image = coverage() + coverage(Ellipse(12, 78, 8, 8, 0))
    points = edge_points(image, roi=(30, 10, 500, 70))
    assert_outlines(points)
    np.testing.assert_allclose(EllipseModel.from_estimate(points).center, TRUTH[:2], atol=0.1)
    assert points[:, ::-1].tolist() == sorted(points[:, ::-1].tolist())


def test_a_glint_and_noise_do_not_hide_a_faint_outline():
    noise = np.random.default_rng(0).normal(0, 0.01, (90, 130))
    image = 0.1 - 0.06 * coverage() + coverage(Ellipse(75, 45, 4, 4, 0)) + noise
    assert_outlines(edge_points(image, roi=(25, 5, 115, 80)), 0.75)


def test_uneven_light_keeps_the_dim_side_of_the_outline():
    assert_outlines(edge_points(coverage() * np.linspace(-0.1, 1, 130)), 0.9)


def test_pixels_that_are_not_numbers_make_no_edges():
    image = coverage()
    image[2:9, 2:9], image[40, 70] = np.nan, np.inf
    assert_outlines(edge_points(image))


@pytest.mark.parametrize(
    "image", [np.full((40, 40), 7), np.zeros((1, 1, 3)), np.random.default_rng(0).normal(size=(60, 60))]
)
def test_flat_images_and_plain_noise_have_no_edges(image):
    assert edge_points(image).shape == (0, 2)


@pytest.mark.parametrize(
    ("roi", "message"),
    [
        ((50, 50, 20, 20), "not a size"),
        ((130, 0, 140, 9), "130 x 90"),
        ((1, 2, 3), "four"),
        ((0, 0, np.nan, 5), "four"),
    ],
)
def test_a_bad_region_is_refused(roi, message):
    with pytest.raises(InputError, match=message):
        edge_points(coverage(), roi=roi)


def test_bad_images_are_named(tmp_path):
    for suffix in ("png", "tif"):
        path = tmp_path / f"cut.{suffix}"
        Image.fromarray(painted(40, 200)).save(path)
        path.write_bytes(path.read_bytes()[:300])
        with pytest.raises(InputError, match=rf"cut\.{suffix}: .* cut short"):
            load_image(path)
    (tmp_path / "text.png").write_text("1,2\n")
    with pytest.raises(InputError, match="not a PNG"):
        load_image(tmp_path / "text.png")
    with pytest.raises(InputError, match="No such file"):
        load_image(tmp_path / "absent.png")
    with pytest.raises(InputError, match=r"\(3, 9, 9\)"):
        edge_points(np.zeros((3, 9, 9)))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("side", [9_000, 13_000, 60_000])
def test_too_many_pixels_are_refused_from_the_header(tmp_path, side):
    Image.new("L", (8, 8)).save(path := tmp_path / "huge.png")
    png = bytearray(path.read_bytes())  # its pixels would not decode at the new size
    png[16:24] = struct.pack(">II", side, side)
    png[29:33] = struct.pack(">I", zlib.crc32(png[12:29]))
    path.write_bytes(png)
    tifffile.imwrite(tmp_path / "huge.tif", shape=(9_000, 9_000), dtype="f8")
    for source in (path, tmp_path / "huge.tif", np.broadcast_to(np.uint8(0), (side, side, 3))):
        with pytest.raises(InputError, match="limit of 80 megapixels"):
            load_image(source)


def test_an_image_is_known_by_its_content(tmp_path):
    Image.fromarray(painted(40, 200)).save(tmp_path / "frame", format="PNG")
    (tmp_path / "points").write_text("1,2\n")
    assert is_image(tmp_path / "frame")
    assert not is_image(tmp_path / "points")
