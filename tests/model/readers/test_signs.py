import pytest

from ovalcore.errors import InputError
from ovalcore.readers import read_points

MIXED = [[164.25 - 17 * i, 104.5 - i * i] for i in range(24)]
SOME_POINTS = {
    "mixed": MIXED,
    "first negative": MIXED[::-1],
    "y negative": [[x, -abs(y)] for x, y in MIXED],
    "negative only late": MIXED[:9] * 40 + MIXED,
}
NEGATIVES = ["({})", "( {} )", "- {}", "{}-", "−{}", "− {}", "‑{}", "\u200e-{}", "▲{}", "（{}）"]


def written(line, negative, points, mark="."):
    def spelled(value):
        return (negative if value < 0 else "{}").format(f"{abs(value):.2f}".replace(".", mark))

    return "".join(line.format(x=spelled(x), y=spelled(y)) + "\n" for x, y in points)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("negative", [*NEGATIVES, "{} -"])
@pytest.mark.parametrize("points", SOME_POINTS)
def test_a_table_keeps_each_kind_of_sign(saved, negative, points):
    points = SOME_POINTS[points]
    for line, mark in (
        ("{x},{y}", "."),
        ("{x} , {y} ", "."),
        ("{x}\t{y}", "."),
        ("{x};{y}", ","),
        ('"{x}","{y}"', ","),
    ):
        for header in ("", line.format(x="x", y="y") + "\n"):
            text = header + written(line, negative, points, mark)
            assert read_points(saved(text)).tolist() == points, text[:80]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("negative", ["({})", "- {}", "{}-"])
@pytest.mark.parametrize("points", ["mixed", "first negative", "y negative"])
def test_so_do_values_between_spaces_and_logs(saved, negative, points):
    points = SOME_POINTS[points]
    for header, line in (
        ("x y\n", "{x}   {y}"),
        ("", "x: {x} y: {y}"),
        ("", "X={x}, Y={y}"),
        ("", "Mag: {x}, {y}"),
        ("", "[{x}, {y}]"),
    ):
        text = header + written(line, negative, points)
        assert read_points(saved(text)).tolist() == points, text[:80]


@pytest.mark.parametrize("line", ["{x} {y}", "12:01:00.100 -> {x}, {y}", "INFO - {x}, {y}", "x {x} y {y}"])
@pytest.mark.parametrize("negative", ["-{}", "- {}"])
def test_a_dash_on_some_lines_is_a_sign_and_one_on_all_is_not(saved, line, negative):
    assert read_points(saved(written(line, negative, MIXED))).tolist() == MIXED


def test_brackets_with_thousands(saved):
    assert read_points(saved('x,y\n"(1,234.50)",2\n3,"1,000.25-"\n')).tolist() == [
        [-1234.5, 2],
        [3, -1000.25],
    ]


def test_a_lone_dash_between_spaces_can_still_be_a_missing_value(saved):
    assert read_points(saved("x z y\n1 - 2\n3 9 4\n5 - 6\n")).tolist() == [[1, 2], [3, 4], [5, 6]]
    assert read_points(saved("x z y\n1 - 2\n3 - 4\n")).tolist() == [[1, 2], [3, 4]]


POSITIVE = [[10 + i, 90 - 3 * i] for i in range(20)]


@pytest.mark.filterwarnings("ignore:every value stands in brackets")
@pytest.mark.parametrize(
    "line", ["({i}) {x} {y}", "({i}) {x},{y}", "({x},{y})", "x=({x}) y=({y})", "x({x}) y({y})"]
)
def test_other_brackets_are_no_signs(saved, line):
    text = "".join(line.format(i=i, x=x, y=y) + "\n" for i, (x, y) in enumerate(POSITIVE))
    assert read_points(saved(text)).tolist() == POSITIVE


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("{x} - {y}", "may be a minus sign"),
        ("- {x}, {y}", "may be a minus sign"),
        ("7.5 ({x},{y})", "--decimal"),
    ],
)
def test_a_mark_on_every_line_is_not_guessed_at(saved, line, message):
    with pytest.raises(InputError, match=f"line 1.*{message}"):
        read_points(saved("".join(line.format(x=x, y=y) + "\n" for x, y in POSITIVE)))
