import io
import os
import sys
import threading
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ovalcore.errors import InputError
from ovalcore.readers import delimited as tables
from ovalcore.readers import read_points

POINTS = [[1.5, -2.25], [1200.75, 4.0], [-5.5, 0.125], [7.0, 8.5], [9.25, 3010.5], [0.5, 6.0]]


def rows(template, mark=".", spec=""):
    cells = ([format(value, spec).replace(".", mark) for value in point] for point in POINTS)
    return "".join(template.format(x=x, y=y, i=i) + "\n" for i, (x, y) in enumerate(cells))


CLEAN = "x,y\n" + rows("{x},{y}")
FORMS = {
    "clean": CLEAN,
    "no header": rows("{x},{y}"),
    "no last newline": CLEAN.rstrip(),
    "windows line ends": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": "X\tY\n" + rows("{x}\t{y}"),
    "tabs and labels with spaces": "name\ty\tx\n" + rows("spot {i}\t{y}\t{x}"),
    "spaces": rows("  {x}   {y} "),
    "tabs and spaces": rows("{x} {y}").replace(" ", "\t\t", 3),
    "bars": rows("{x} | {y}"),
    "comma and space": "x, y\n" + rows("{x}, {y}"),
    "semicolons": "x;y\n" + rows("{x};{y}"),
    "semicolons and decimal commas": "x;y\n" + rows("{x};{y}", ","),
    "three decimals after a comma": rows("{x};{y}", ",", ".3f"),
    "spaces and decimal commas": rows("{x} {y}", ","),
    "quoted decimal commas": '"x","y"\n' + rows('"{x}","{y}"', ","),
    "quoted thousands": rows('"{x}","{y}"', spec=","),
    "excel separator line": "sep=;\nx;y\n" + rows("{x};{y}", ","),
    "exponents": rows("{x} {y}", spec="+.8e"),
    "fortran exponents": rows("{x} {y}", spec=".8E").replace("E", "D"),
    "typographic minus": CLEAN.replace("-", "−"),
    "full-width digits": CLEAN.replace("1.5", "１．５"),
    "titles": "Rim of part 7, x and y in mm\nExposure,10,20\n\n" + CLEAN,
    "title and no header": "Rim of the part\n" + rows("{x},{y}"),
    "count line": "6\n" + rows("{x} {y}"),
    "comments": '# one, "two\n% three\n' + CLEAN.replace("7.0", "// 1,2\n7.0") + "# end\n",
    "remarks after values": rows("{x} {y}  # point {i}"),
    "numpy header": "# id y x\n" + rows("{i} {y} {x}"),
    "comment that is no header": "# y grows down and x right\n" + rows("{x} {y}"),
    "number sign as a column": "#,y,x\n" + rows("{i},{y},{x}"),
    "blank rows": "\n\nx,y\n\n" + rows("{x},{y}\n,\n  "),
    "empty columns": ",,,\n,x,y,\n" + rows(",{x},{y},"),
    "y first": "Y,X\n" + rows("{y},{x}"),
    "rows and columns": "row,col\n" + rows("{y},{x}"),
    "among others": "id,Y (mm),x_err,label,X (mm)\n" + rows('{i},{y},0.1,"a, b",{x}'),
    "a sensor's axes": "t,mag_z,mag_y,mag_x\n" + rows("{i},40,{y},{x}"),
    "glued axes": "mz,my,mx\n" + rows("40,{y},{x}"),
    "glued axes alone": "By,Bx\n" + rows("{y},{x}"),
    "axes with units": "Time (s),MAGX_uT,MAGY_uT,MAGZ_uT\n" + rows("{i},{x},{y},40"),
    "axes beside their errors": "mag_x_err,mag_y_err,mag_x,mag_y\n" + rows("1,1,{x},{y}"),
    "comma, space and three decimals": rows("{x}, {y}", spec=".3f"),
    "space, comma and three decimals": rows("{x} ,{y}", spec=".3f"),
    "comma, tab and three decimals": rows("{x},\t{y},", spec=".3f"),
    "notes that look like a log": "note,y,x\n" + rows("x={i} y=2,{y},{x}"),
    "matlab ascii": rows("   {x}   {y}", spec=".7e"),
    "longer names": "t,posY,posX\n" + rows("{i},{y},{x}"),
    "units between spaces": "n  y [px]  x [px]\n" + rows("{i} {y} {x}"),
    "pandas index": ",x,y\n" + rows("{i},{x},{y}"),
    "other names": "u,v\n" + rows("{x},{y}"),
    "unnamed among text": rows("p{i},{x},{y},2024-01-0{i}"),
    "units row": "x,y\nmm,mm\n" + rows("{x},{y}"),
    "dashes for units": "x,y\n-,-\n" + rows("{x},{y}"),
    "line break in a cell": "x,y,note\n" + rows('{x},{y},"one\n2,3"'),
    "inch mark in a cell": "x,y,note\n" + rows('{x},{y},a 3" pipe'),
    "joined files": CLEAN.replace("7.0", "\ufeffx,y\n7.0"),
}


@pytest.fixture
def read(saved):
    return lambda content, **options: read_points(saved(content), **options)


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", FORMS)
def test_each_saved_form_gives_the_same_points(read, form):
    assert read(FORMS[form]).tolist() == POINTS


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850", "mac-roman"]
)
def test_each_encoding_gives_the_same_points(read, encoding):
    assert read(("y (µm);Größe;x (µm)\n" + rows("{y};é;{x}", ",")).encode(encoding)).tolist() == POINTS


@pytest.mark.parametrize(("encoding", "label"), [("gbk", "左"), ("shift_jis", "測定"), ("utf-8", "é–")])
def test_a_label_on_every_row_does_not_decide_the_encoding(read, encoding, label):
    assert read(("name,x,y\n" + 40 * rows(label + ",{x},{y}")).encode(encoding)).tolist() == 40 * POINTS


@pytest.mark.parametrize(
    ("content", "message", "options"),
    [
        (rows("{i},{x},{y}"), "line 1: there are 3 columns.*--columns", {"columns": "2,3"}),
        ("t,v,u\n" + rows("{i},{y},{x}"), "line 1: .*'t', 'v', 'u'.*--columns", {"columns": ("U", "v")}),
        ("x,y,x\n" + rows("{i},{y},{x}"), "line 1: .*could each be x.*--columns", {"columns": (3, 2)}),
        ("x_err,y_err,u,v\n" + rows("1,1,{x},{y}"), "4 columns.*--columns", {"columns": "u,v"}),
        ("ax,ay,mx,my\n" + rows("1,1,{x},{y}"), "'ax', 'mx' could each be x", {"columns": "mx,my"}),
        ("dx,dy,u,v\n" + rows("1,1,{x},{y}"), "4 columns.*--columns", {"columns": "u,v"}),
        ('"x" "y"\n' + rows('"{i}" {x} {y}'), "line 1: the header has 2 names", {"columns": "2,3"}),
        (rows("{x}\t{y}", ",", ".3f").replace("1200,", "1.200,"), None, {"decimal": "comma"}),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(read, content, message, options):
    if message:
        with pytest.raises(InputError, match=message):
            read(content)
    assert read(content, **options).tolist() == POINTS


@pytest.mark.parametrize("delimiter", ";\t ")
def test_a_mark_that_may_group_thousands_is_not_guessed(read, delimiter):
    content = "x;y\n980;1.204\n1.310;877\n".replace(";", delimiter)
    with pytest.raises(InputError, match=r"line 2: .*'1\.204'.*--decimal"):
        read(content)
    assert read(content, decimal="comma").tolist() == [[980, 1204], [1310, 877]]
    assert read(content, decimal="point").tolist() == [[980, 1.204], [1.31, 877]]


@pytest.mark.parametrize("content", ["1.204 2.310\n3.877 1.980\n", "412.204 310\n413.877 311\n"])
def test_three_decimals_alone_raise_no_doubt(read, content):
    assert read(content).ravel().tolist() == [float(cell) for cell in content.split()]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("# only this\n", "only comments"),
        ("x,y\n", "no points"),
        ("1\n2\n3\n", "no row has two numbers"),
        (CLEAN.replace("8.5", "8.5.1"), "line 5: y is '8.5.1'"),
        (CLEAN.replace("1.5", "1_5"), "line 2: x is '1_5'"),
        (CLEAN.replace("7.0,8.5", "second scan"), "line 5: x is 'second scan'"),
        (CLEAN + "3.5\n1,2\n", "line 8 has 1 value"),
        (CLEAN + "3,5,2,5", "line 8 has 4 values"),
        (CLEAN + '"3,5\n', "line 8: a quotation mark"),
        ("x y w\n" + rows("{x} {y} 1") + "4 1\n1 2 3\n", "line 8 has 2 values"),
        (rows("{x};{y}") + "1,5;2\n", "line 7: .*decimal point"),
        ("x,y\n" + rows("{x},{y}", ","), "decimal commas"),
        ("id,x\n" + rows("{i},{x}"), "does not name x and y"),
        ("1.0e+03 *\n" + rows("{x} {y}"), "scale factor"),
        ("# name: x\n" + rows("{x} {y}") + "# name: y\n1 2\n", "several variables"),
        (b"\x89HDF\r\n", "HDF5.*CSV"),
        (b"PK\x03\x04rest", "xlsx"),
        (bytes(range(256)) * 4, "binary"),
        (npy(np.zeros((2, 9))), "transpose"),
        (npy(np.zeros(9)), r"shape \(9,\)"),
        (npy(np.zeros((9, 3))), "--columns"),
        (npy(np.zeros((9, 2), complex)), "complex"),
        (npy(np.zeros((9, 2), object)), "pickled"),
        (npy(np.zeros((9, 2)))[:-5], "damaged"),
    ],
    ids=lambda value: repr(value)[-24:],
)
def test_a_bad_file_gets_its_name_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=rf"points\.dat: .*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("columns", "message"),
    [("x", "two names"), ("0,1", "1 to 2"), ("1,3", "1 to 2"), ("x,1", "both"), ("x,z", "called 'z'")],
)
def test_bad_columns_are_refused(read, columns, message):
    with pytest.raises(InputError, match=message):
        read(CLEAN, columns=columns)


def test_missing_values_are_passed_on(read):
    points = read(CLEAN + "nan,1\n2,\n#N/A,3\n4,-inf\nNA,NA\n")
    np.testing.assert_array_equal(
        points[6:], [[np.nan, 1], [2, np.nan], [np.nan, 3], [4, -np.inf], [np.nan] * 2]
    )


@pytest.mark.parametrize(
    ("content", "line"),
    [
        (CLEAN + "End of export\n", 8),
        ("id,x,y\n" + rows("{i},{x},{y}") + "Mean,202,504\n", 8),
        ("640,480\n" + CLEAN, 1),
        ("Starting up...\n" + rows("{x},{y}"), 1),
        ("Sensor ready\n" + CLEAN, 1),
        ("25\n" + rows("{x},{y}"), 1),
        ("5,6\n7,8\nHMC5883 Magnetometer\n" + rows("{x},{y}"), 1),
        (CLEAN + "3.5", 8),
        (CLEAN + "3.5,1e", 8),
        ("x,y,z\n" + rows("{x},{y},40") + "164,10", 8),
        ("Scan 12\n" + rows("{x} {y}"), 1),
    ],
)
def test_a_doubtful_row_is_skipped_aloud(read, content, line):
    with pytest.warns(UserWarning, match=f"line {line}"):
        assert read(content).tolist() == POINTS


def test_arrays_of_each_shape_and_type(read):
    records = np.array([(0, y, x) for x, y in POINTS], dtype=[("id", "i4"), ("Y", "f8"), ("X", ">f4")])
    for array in (np.array(POINTS, ">f4"), np.asfortranarray(POINTS), np.array(POINTS)[:, None], records):
        points = read(npy(array))
        assert (points.dtype, points.tolist()) == (np.float64, POINTS)
    assert read(npy(np.arange(9, dtype=np.uint8).reshape(3, 3)), columns="3,1").tolist() == [
        [2, 0],
        [5, 3],
        [8, 6],
    ]


@pytest.mark.parametrize("content", [CLEAN.encode("utf-16"), npy(POINTS)], ids=["text", "npy"])
def test_standard_input_and_pipes(content, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    assert read_points("-").tolist() == POINTS
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[content], daemon=True).start()
    assert read_points(pipe).tolist() == POINTS


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv: No such file"):
        read_points(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="directory"):
        read_points(tmp_path)


@pytest.mark.parametrize(("delimiter", "mark"), [(",", "."), (" ", "."), (";", ",")])
def test_chunks_lose_no_row_and_keep_line_numbers(read, monkeypatch, delimiter, mark):
    monkeypatch.setattr(tables, "CHUNK_LINES", 64)
    points = np.random.default_rng(0).normal(0, 100, (1000, 2)).tolist()
    lines = [f"{x}{delimiter}{y}\n".replace(".", mark) for x, y in points]
    lines[500:500] = ["# a remark\n", "\n"]
    assert read("".join(lines)).tolist() == points
    lines[900] = f"1{delimiter}oops\n"
    with pytest.raises(InputError, match="line 901: y is 'oops'"):
        read("".join(lines))


def test_a_long_file_is_not_held_in_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "CHUNK_LINES", 500)
    path = tmp_path / "long.csv"
    path.write_text("x,y\n" + "1.2345678901234567e+02,7.6543210987654321e+02\n" * 100_000)
    tracemalloc.start()
    points = read_points(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(points) == 100_000
    assert peak < 2 * points.nbytes < path.stat().st_size


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=300, derandomize=True, deadline=None)
@given(
    st.lists(st.sampled_from([*'12,;.\t "#xy-e\0', "\n", "\n", "3,4\n", "5 6", "nan", "x,y\n"]), max_size=30),
    st.sampled_from([None, None, "2,3", "y,x"]),
)
def test_any_text_gives_points_or_an_input_error(tmp_path_factory, pieces, columns):
    path = tmp_path_factory.getbasetemp() / "any.txt"
    path.write_text("".join(pieces))
    try:
        points = read_points(path, columns=columns)
    except InputError:
        return
    assert points.shape[1:] == (2,)
    assert len(points) > 0
