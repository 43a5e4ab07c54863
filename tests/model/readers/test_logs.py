import warnings

import numpy as np
import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st

from ovalcore.errors import InputError
from ovalcore.readers import read_points

POINTS = [[164 - 9 * i, 104 - i * i] for i in range(24)]


def log(template, points=POINTS):
    times = (f"12:01:{i:02}.100" for i in range(60))
    return "".join(template.format(x=x, y=y, i=i, t=next(times)) + "\n" for i, (x, y) in enumerate(points))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "template",
    [
        "y: {y} x: {x}",
        "x:{x},y:{y},z:40",
        "x:{x}y:{y}",
        "X={x}, Y={y}",
        "Y = {y}\tX = {x}",
        "y {y} x {x}",
        "Y,{y},X,{x}",
        "G1 Y{y} X{x} F300",
        "X: {x}  Y: {y}  Z: 40  uT",
        "Y: {y} uT X: {x} uT",
        "y={y}mm x={x}mm",
        "t={i} mz=4 my={y} mx={x}",
        "Mag Y (uT): {y}, X (uT): {x}",
        '{{"t": "2024-01-02T{t}Z", "y": {y}, "x": {x}}}',
        "(y, x) = ({y}, {x})",
        "Mag XYZ: {x} {y} 40",
        "{t} -> {x},{y}",
        "{t} -> {x} {y}",
        "{t} -> y: {y} x: {x}",
        "{t} {x},{y}",
        "[2024-01-02 {t}] {x}, {y}",
        "2024-01-02 12:01:00,123 - INFO - {x},{y}",
        "[{i}.5] {x},{y}",
        "{i}: {x}, {y}",
        "\x1b[0;32mI ({i}) hmc5883: x={x} y={y}\x1b[0m",
        "Mag:{x},{y}",
        "Mag: my={y} mx={x}",
        "12:01 -> {x},{y}",
        "{i}ms {x},{y}",
        "Mag: {x} {y}",
        "Point {i}: ({x}, {y})",
        "p{i} = [{x}, {y}]",
        "({x}, {y})",
        "[{x} {y}]",
        "[{x}, {y}],",
        "<{x},{y}>",
        "${x},{y}",
        "{x},{y};",
        "{x} mm, {y} mm",
        "{x}, {y}, temp=21",
        "(np.int64({x}), np.int64({y}))",
        ">x:{x}\n>y:{y}",
        "x: {x},0; y: {y},0",
        "({x},0; {y},0)",
    ],
)
def test_each_kind_of_line_gives_the_points(saved, template):
    assert read_points(saved(log(template))).tolist() == POINTS


@pytest.mark.filterwarnings("ignore:skipped", "ignore:--columns counts")
@pytest.mark.parametrize(
    ("template", "message", "options"),
    [
        ("{t} -> {x},{y},40", "values 164, 104, 40.*--columns", {"columns": "1,2"}),
        ("{t} {x},{y},40", "--columns", {"columns": "1,2"}),
        ("Mag:{x},{y},40", "--columns", {"columns": "1,2"}),
        ("Mag {x},{y},40", "--columns", {"columns": "1,2"}),
        ("Mag: 40 {x} {y}", "--columns", {"columns": "2,3"}),
        ("[{x}, {y}, 40]", "--columns", {"columns": "1,2"}),
        ("Acc: 1,2\nMag: {x},{y}", "'Mag.1'.*--columns", {"columns": "Mag.1,Mag.2"}),
        ("A,1,2\nM,{x},{y}", "'M.1'.*--columns", {"columns": "M.1,M.2"}),
        ("P{x},{x},{y}", "a prefix and a value.*--columns", {"columns": "2,3"}),
        ("ch1: 1,2\nch2: {x},{y}", "--columns", {"columns": "3,4"}),
        ("Acc X: 1 Y: 2 Mag X: {x} Y: {y}", "could each be x", {"columns": "Mag X,Mag Y"}),
        ("a:1 v:{y} u:{x}", "--columns", {"columns": "u,v"}),
        ("x: {x} y: {y} x: 1", "--columns", {"columns": "1,2"}),
        ("pos:{x},{y} vel:3,4", "--decimal|--columns", {"decimal": "point", "columns": "1,2"}),
        ("{i} {x},{y}", "--decimal|--columns", {"decimal": "point", "columns": "2,3"}),
    ],
)
def test_two_readings_stop_and_name_the_option(saved, template, message, options):
    path = saved(log(template))
    with pytest.raises(InputError, match=message):
        read_points(path)
    assert read_points(path, **options).tolist() == POINTS


@pytest.mark.parametrize("prefix", ["{t} -> ", "[2024-01-02 {t}] ", "M,"])
def test_a_header_names_the_values_of_a_log(saved, prefix):
    assert read_points(saved("z,y,x\n" + log(prefix + "40,{y},{x}"))).tolist() == POINTS


def test_labels_may_change_places(saved):
    text = (
        log("x:{x} y:{y}", POINTS[:12])
        + log("y:{y} x:{x}", POINTS[12:-1])
        + log("x:{x} b:1 y:{y}", POINTS[-1:])
    )
    assert read_points(saved(text)).tolist() == POINTS


BOOT = "ets Jun  8 2016 00:22:57\nrst:0x1 (POWERON_RESET),boot:0x13\nload:0x3fff0018,len:4\nRange: 2 G\n"


@pytest.mark.parametrize(
    ("before", "template", "after"),
    [
        (BOOT, "x:{x},y:{y},z:40", ""),
        (BOOT, "{t} -> {x},{y}", ""),
        (BOOT, "{x},{y}", ""),
        ("4,y:104\n", "x:{x},y:{y}", ""),
        ("y:104\n", "x:{x},y:{y}", ""),
        ("y:104\n", "x:{x}\ny:{y}", ""),
        ("", "x:{x},y:{y},z:40", "x:164,y:10"),
        ("", "{t} -> {x},{y}", "12:02:00.000 -> 16"),
        ("", "x={x}.00 y={y}.00", "x=164.00 y=10"),
        ("", "{x}.00,{y}.00", "164.00,104.0"),
    ],
)
def test_chatter_and_cut_lines_are_skipped_aloud(saved, before, template, after):
    with pytest.warns(UserWarning, match="skipped"):
        assert read_points(saved(before + log(template) + after)).tolist() == POINTS


def test_a_value_that_lost_digits_at_either_end_is_skipped_aloud(saved):
    points = np.add(POINTS, 2000).tolist()
    with pytest.warns(UserWarning, match="cut short") as caught:
        assert read_points(saved("64,2104\n" + log("{x},{y}", points) + "2164,21")).tolist() == points
    assert len(caught) == 2


def test_separate_lines_that_may_pair_either_way_are_refused(saved):
    with pytest.raises(InputError, match="unclear which belong together"):
        read_points(saved(log("y:{y}\nx:{x}")))


@st.composite
def written_points(draw):
    """Known points, and a file of them in a random style."""

    def pick(*options):
        return draw(st.sampled_from(options))

    places, reach = pick(0, 1, 2, 3, 3, 6), pick(5, 200, 5000)
    rng = np.random.default_rng(draw(st.integers(0, 1 << 32)))
    table = rng.uniform(pick(-reach, 0, reach / 5), reach, (pick(6, 30), 3))
    table[:, 2] = table[0, 2]  # a z that varies as much as x and y would be refused
    delimiter = pick("", " ") + pick(",", ",", ";", "\t", " ", "|") + pick("", " ", "  ")
    mark = "." if "," in delimiter else pick(".", ".", ",")
    cells = [[f"{value:.{places}f}" for value in row] for row in table]
    naming = pick("", "", "header", "{}:", "{}: ", "{}=", "{} = ", '"{}": ')
    order = pick("xy", "xyz", *(("yx", "zyx") if naming else ()))
    name = pick(str, str.upper, "mag_{}".format, "m{}".format)
    prefix = pick("", "", "12:01:{:02}.100 -> ", "[2024-01-02 12:01:{:02}] ", "12:01:{:02} ", "Mag:", "Mag: ")
    brackets = pick("{}", "{}", "({})", "[{}]")
    lines = [delimiter.join(map(name, order))] * (naming == "header")
    for i, row in enumerate(cells):
        labels = [naming.format(name(axis)) if "{" in naming else "" for axis in order]
        values = [row["xyz".index(axis)].replace(".", mark) for axis in order]
        lines.append(prefix.format(i) + brackets.format(delimiter.join(map(str.__add__, labels, values))))
    text = pick("\n", "\r\n").join([*pick([], ["Starting..."]), *lines, ""])
    encoding = pick("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")
    # Three unnamed values, or a mark that may be decimal, leave two readings.
    doubtful = (order == "xyz" and not naming) or mark == "," or (places == 3 and ";" in delimiter)
    return [[float(x), float(y)] for x, y, _ in cells], text, encoding, doubtful


@settings(max_examples=300, derandomize=True, deadline=None)
@given(written_points())
def test_any_style_is_read_exactly_or_refused_with_its_cause(tmp_path_factory, written):
    points, text, encoding, doubtful = written
    path = tmp_path_factory.getbasetemp() / "style.log"
    path.write_bytes(text.encode(encoding))
    try:
        with warnings.catch_warnings(action="ignore"):
            outcome = read_points(path).tolist()
    except InputError as error:
        outcome = str(error)
    event("refused" if isinstance(outcome, str) else "read")
    assert outcome == points or (doubtful and ("--columns" in outcome or "--decimal" in outcome))
