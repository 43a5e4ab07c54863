"""Points with a z, PLY files, counts, and too many points."""

import io
import json
import warnings

import numpy as np
import pytest

from ovalcore.errors import InputError
from ovalcore.readers import frames, read_frames, read_points

ANGLES = np.linspace(0, 6, 40)
RING = np.c_[np.cos(ANGLES), np.sin(ANGLES)].round(3).astype(np.float32).astype(float) * 4
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def lines(form, cloud):
    return "".join(form.format(*point) + "\n" for point in cloud.tolist())


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def ply(cloud, form="ascii", count=None):
    fields = "".join(f"property float {name}\n" for name in "xyz")
    header = f"ply\nformat {form} 1.0\nelement vertex {count or len(cloud)}\n{fields}end_header\n".encode()
    order = ">" if "big" in form else "<"
    return header + (
        lines("{} {} {}", cloud).encode() if form == "ascii" else cloud.astype(order + "f4").tobytes()
    )


WRITERS = {
    "table": lambda cloud: "X (m),Y (m),Z (m)\n" + lines("{},{},{}", cloud),
    "long table": lambda cloud: "mz;mx;my\n" + lines("{2};{0};{1}", cloud),
    "count under the header": lambda cloud: f"//X Y Z\n{len(cloud)}\n" + lines("{} {} {}", cloud),
    "count in a spreadsheet": lambda cloud: f"x,y,z\n{len(cloud)},,\n" + lines("{},{},{}", cloud),
    "count above the header": lambda cloud: f"{len(cloud)}\nx y z\n" + lines("{} {} {}", cloud),
    "log": lambda cloud: lines("x: {} y: {} z: {}", cloud),
    "log, a line each": lambda cloud: lines("x: {}\ny: {}\nz: {}", cloud),
    "json": lambda cloud: json.dumps([dict(zip("xyz", point, strict=True)) for point in cloud.tolist()]),
    "records": lambda cloud: npy(np.rec.fromarrays(cloud.T, names="x,y,z")),
    "ply": ply,
    "binary ply": lambda cloud: ply(cloud, "binary_little_endian"),
    "big-endian ply": lambda cloud: ply(cloud, "binary_big_endian"),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_z_is_dropped_in_silence_only_if_it_is_flat(kind, saved):
    ring = np.tile(RING, (9, 1)) if kind == "long table" else RING
    x, y = ring.T
    assert read_points(saved(WRITERS[kind](np.c_[ring, 7 + x / 16]))).tolist() == ring.tolist()
    with pytest.warns(UserWarning, match="projection"):
        assert read_points(saved(WRITERS[kind](np.c_[ring, x / 2]))).tolist() == ring.tolist()
    upright = saved(WRITERS[kind](np.c_[x, x / 8, y]))
    with pytest.raises(InputError, match=r"z spans .*--columns.* x and z"):
        read_points(upright)
    columns = "mx,mz" if kind == "long table" else "x,z"
    with warnings.catch_warnings(action="ignore" if kind == "log, a line each" else "error"):  # it skips y
        assert read_points(upright, columns=columns).tolist() == ring.tolist()


def test_z_is_judged_in_each_frame(saved):
    flat, upright = np.c_[RING, 0 * ANGLES + 100], np.c_[RING[:, 0], 0 * ANGLES, RING[:, 1]]
    path = saved("x,y,z,slice\n" + lines("{},{},{},a", flat) + lines("{},{},{},b", upright))
    first, second = read_frames(path, group="slice")
    assert (first.points.tolist(), first.error) == (RING.tolist(), None)
    assert "--columns" in second.error


@pytest.mark.parametrize("shape", [(-1,), (-1, 1), (1, -1)])
def test_a_complex_vector_is_x_and_y(shape, saved):
    assert read_points(saved(npy((RING @ [1, 1j]).astype("c8").reshape(shape)))).tolist() == RING.tolist()


@pytest.mark.parametrize("form", [" ({:.18e}{:+.18e}j)", "{}{:+}i"], ids=["numpy", "matlab"])
def test_so_is_a_column_of_complex_numbers(form, saved):
    ring = np.tile(RING, (9, 1))
    assert read_points(saved(lines(form, ring))).tolist() == ring.tolist()


def test_a_text_ply_file_keeps_all_its_digits(saved):
    far = RING + 5_000_000
    assert read_points(saved(ply(np.c_[far, 0 * ANGLES]))).tolist() == far.tolist()


@pytest.mark.parametrize("form", ["ascii", "binary_little_endian"])
def test_a_cut_ply_file_is_refused(form, saved):
    with pytest.raises(InputError, match="PLY file is cut short"):
        read_points(saved(ply(np.c_[RING, 0 * ANGLES], form, count=41)))


def test_too_many_points_are_refused_from_the_header(saved):
    np.lib.format.write_array_header_1_0(
        header := io.BytesIO(), {"descr": "<f8", "fortran_order": False, "shape": (50_000_001, 2)}
    )
    for content in (header.getvalue(), ply(np.zeros((1, 3)), count=50_000_001)):
        with pytest.raises(InputError, match="over 50 million points"):
            read_points(saved(content))


@pytest.mark.parametrize(
    "content", ["1,2\n" * 900 + "bad,5\n1,2\n", "[" + "[1,2]," * 900], ids=["table", "json"]
)
def test_too_long_a_text_is_refused_before_it_is_parsed(content, saved, monkeypatch):
    monkeypatch.setattr(frames, "MOST_POINTS", 500)
    with pytest.raises(InputError, match="million points"):
        read_points(saved(content))
