import json

import numpy as np
import pytest

from ovalcore.errors import InputError
from ovalcore.readers import read_frames, read_points

POINTS = [[164.5 - 19 * i, 104 - i * i] for i in range(14)]
XS, YS = map(list, zip(*POINTS, strict=True))
DOCUMENTS = {
    "pairs": POINTS,
    "records": [{"id": "a", "y": y, "x": x} for x, y in POINTS],
    "quoted": [{"x": str(x), "y": str(y)} for x, y in POINTS],
    "named": {"size": [640, 480], "box": [[0, 0], [9, 9]], "points": POINTS},
    "axes": {"y": YS, "x": XS},
    "two rows": [XS, YS],
    "contour": [[point] for point in POINTS],
    "labelme": {"version": "5", "shapes": [{"label": "rim", "type": "polygon", "points": POINTS}]},
    "geojson": {"type": "Polygon", "coordinates": [POINTS]},
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", DOCUMENTS)
def test_each_layout_on_one_line_or_many(saved, name):
    for style, encoding in (
        ({}, "utf-8"),
        ({"separators": (",", ":")}, "utf-16"),
        ({"indent": 2}, "utf-8-sig"),
    ):
        assert read_points(saved(json.dumps(DOCUMENTS[name], **style).encode(encoding))).tolist() == POINTS


def test_a_list_of_tuples_as_python_prints_it(saved):
    assert read_points(saved(f"{list(map(tuple, POINTS))}\n")).tolist() == POINTS


def test_a_list_that_was_typed_or_pasted(saved):
    assert read_points(saved(f"```json\n// the rim\n{json.dumps(POINTS)[:-1]},]\n```\n")).tolist() == POINTS


def test_columns_groups_and_missing_values(saved):
    np.testing.assert_equal(
        read_points(saved("[[0, 1, 2], [0, null, 4]]"), columns="2,3"), [[1, 2], [np.nan, 4]]
    )
    records = [{"frame": i % 2, "x": x, "y": y} for i, (x, y) in enumerate(POINTS)]
    frames = read_frames(saved(json.dumps(records)), group="frame")
    assert [(frame.label, frame.points.tolist()) for frame in frames] == [
        (0, POINTS[::2]),
        (1, POINTS[1::2]),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps(POINTS)[:-9], "cut short or malformed"),
        ("[" * 100_000, "cut short or malformed"),
        (json.dumps({"inner": POINTS, "outer": POINTS}), "several lists of points, 'inner', 'outer'"),
        ("[[1, 2], [3]]", "no list of points"),
        ("[[1, 2], [3, 4, 5]]", "point 2 has 3"),
        ("[[1, 2, 3], [4, 5, 6], [7, 8, 9]]", "--columns"),
        ('[[1, true], [3, "four"]]', "holds text"),
        ('{"name": "rim"}', "no list of points"),
    ],
    ids=lambda text: text[:20],
)
def test_a_refusal_names_its_cause(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_points(saved(text))
