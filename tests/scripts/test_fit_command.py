import io
import json
import os
import sys
import warnings

import numpy as np
import pytest
import skimage.data
from PIL import Image
from skimage import measure

import ovalcore
from ovalcore.ellipse import Ellipse
from ovalcore.scenes import pixel_scene
from ovalcore_cli.main import main

SCENE = pixel_scene(np.random.default_rng(3))


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.savetxt("good.csv", SCENE.points, "%d", ",", header="x,y", comments="")
    np.savetxt("line.csv", np.outer(range(9), [1, 2]))

    def run(*arguments):
        return main(["fit", *arguments]), *capsys.readouterr()

    return run


def records(output):
    return [json.loads(line, parse_constant=pytest.fail) for line in output.splitlines()]


def ellipse_of(record):
    return Ellipse(*(record[name] for name in Ellipse._fields))


def test_json_has_the_fields_of_the_python_result(run):
    code, out, err = run("good.csv", "--json", "--tolerance", "1.5", "--engine", "float", "--norm", "l1")
    expected = ovalcore.fit(SCENE.points, tolerance=1.5, engine="float", norm="l1")
    fields = {
        name: getattr(expected, name)
        for name in ("rms", "status", "reason", "tolerance", "coverage", "cycles", "standard_errors")
    }
    fields |= {
        "file": "good.csv",
        "conic": list(expected.conic),
        "inliers": expected.inliers.sum(),
        "points": 256,
        "quadrature": vars(expected.quadrature) | {"matrix": expected.quadrature.matrix.tolist()},
    }
    assert (code, records(out), err) == (0, [fields | expected.ellipse._asdict()], "")


def test_text_keeps_the_digits_of_a_small_ellipse_far_away(run):
    np.save("far.npy", Ellipse(1e6 + 0.25, -3, 0.02, 0.01, 1).at(np.arange(50)))
    code, out, _ = run("far.npy")
    lines = dict(line.split(maxsplit=1) for line in out.splitlines())
    assert (code, lines["status"]) == (0, "ok")
    assert float(lines["centre"].split()[1].rstrip(",")) == pytest.approx(1e6 + 0.25, abs=1e-5)
    assert lines["inliers"].startswith("50 of 50")


def test_bad_files_lose_no_other_and_the_worst_sets_the_exit_code(run):
    code, out, err = run("absent.csv", "good.csv", "line.csv")
    absent, good, line = records(out)
    assert code == 2
    assert absent == {"file": "absent.csv", "error": "No such file or directory"}
    assert ellipse_of(good).gap(SCENE.truth) < 1
    assert set(line) == {"file", "error"}
    assert [text.split(": ")[1:3] for text in err.splitlines()] == [
        ["error", "absent.csv"],
        ["no ellipse", "line.csv"],
    ]
    assert run("line.csv")[:2] == (1, "")


def test_standard_input_with_columns_and_missing_values(run, monkeypatch):
    text = "".join(f"{i};{y:.1f};{x:.1f}\n" for i, (x, y) in enumerate(SCENE.points)) + "0;nan;1\n0;;2\n"
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.replace(".", ",").encode())))
    code, out, err = run("-", "--json", "--columns", "3,2", "--decimal", "comma")
    assert code == 0
    assert ellipse_of(records(out)[0]).gap(SCENE.truth) < 1
    (warning,) = err.splitlines()
    assert warning.startswith("ovalcore: warning: standard input: ")
    assert " 2 " in warning


def test_a_librarys_deprecation_is_no_warning_about_the_file(run, monkeypatch):
    class Renamed(UserWarning, DeprecationWarning):
        """As pyparsing raises under matplotlib."""

    def grumbling_fit(points, fit=ovalcore.fit, **options):
        warnings.warn("use the new name", Renamed, stacklevel=1)
        return fit(points, **options)

    monkeypatch.setattr(ovalcore, "fit", grumbling_fit)
    code, _, err = run("good.csv")
    assert (code, err) == (0, "")


def test_a_coin_is_found_in_whole_image_pixels(run):
    coins = skimage.data.coins()
    Image.fromarray(coins).save("coins.png")
    code, out, err = run("coins.png", "--roi", "300,10,370,80", "--json", "--plot", "plots/coin.png")
    (record,) = records(out)
    assert (code, err, record["status"], record["tolerance"]) == (0, "", "ok", 1)
    # An estimate that uses no edges: the moments of the coin's bright area.
    area = max(
        measure.regionprops(measure.label(coins[10:80, 300:370] > 100)), key=lambda region: region.area
    )
    np.testing.assert_allclose([record["cy"] - 10, record["cx"] - 300], area.centroid, atol=1)
    assert 2 * record["a"] == pytest.approx(area.axis_major_length, abs=2)
    assert read_format("plots/coin.png") == "PNG"


def test_an_image_of_many_objects_gets_the_advice_to_give_a_region(run):
    Image.fromarray(skimage.data.coins()).save("coins.png")
    code, _, err = run("coins.png")
    assert code == 0
    assert "may be the wrong one; give a --roi" in err


def read_format(path):
    with Image.open(path) as picture:
        return picture.format


def test_text_gives_standard_errors_and_none_for_the_angle_of_a_circle(run):
    points = np.random.default_rng(0).normal(Ellipse(5, 5, 40, 40, 0).at(np.arange(200)), 0.5)
    np.save("circle.npy", points)
    errors = dict(line.split(maxsplit=1) for line in run("circle.npy")[1].splitlines())["std-errors"]
    assert float(errors.split()[1].rstrip(",")) == pytest.approx(0.5 * np.sqrt(2 / 200), rel=0.2)
    assert errors.endswith("theta unknown")
    assert records(run("circle.npy", "--json")[1])[0]["standard_errors"]["theta"] is None


def test_each_frame_gets_a_line_and_a_plot_and_bad_ones_lose_no_other(run):
    rows = [f"{name},{x},{y}" for x, y in SCENE.points for name in ("7", "../b", "typo")]
    rows[8], rows[-1] = "typo,1,oops", "few,1,2"
    with open("long.csv", "w") as file:
        file.write("\n".join(["scan,x,y", *rows, ""]))
    code, out, err = run("long.csv", "--group", "scan", "--plot", "plots/{}.svg")
    first, second, typo, few = found = records(out)
    assert (code, [record["frame"] for record in found]) == (2, [7, "../b", "typo", "few"])
    assert max(ellipse_of(record).gap(SCENE.truth) for record in (first, second)) < 1
    assert typo["error"].startswith("line 10: y is 'oops'")
    assert f"long.csv, frame few: {few['error']}" in err
    assert sorted(os.listdir("plots")) == ["long-..%2Fb.svg", "long-7.svg"]
    assert "put {} in --plot" in run("long.csv", "--group", "scan", "--plot", "one.png")[2]


def test_a_blank_image_has_no_ellipse(run):
    Image.new("L", (30, 30)).save("blank.png")
    assert run("blank.png") == (1, "", "ovalcore: no ellipse: blank.png: the image has no edges\n")


def test_a_plot_that_cannot_be_written_does_not_lose_the_fit(run):
    code, out, _ = run("good.csv", "--json", "--plot", "line.csv/{}.png")
    (record,) = records(out)
    assert (code, record["status"]) == (2, "ok")
    assert "cannot write line.csv/good.png" in record["error"]


def test_only_the_flags_given_reach_the_fit(run, monkeypatch):
    config = ovalcore.Config().replace(norm="l1")
    config.save("soft.toml")
    result, calls = ovalcore.fit(SCENE.points), []
    monkeypatch.setattr(ovalcore, "fit", lambda points, **options: calls.append(options) or result)
    monkeypatch.setenv("OVALCORE_PORT", "unset")
    assert run("good.csv", "--config", "soft.toml")[0] == 0
    assert (
        run("good.csv", "--engine", "serial", "--port", "board", "--starts", "32", "--profile", "fast")[0]
        == 0
    )
    given = [{"config": config}, {"engine": "serial", "starts": 32, "profile": "fast"}]
    assert calls == [{**options, "start": None} for options in given]
    assert os.environ["OVALCORE_PORT"] == "board"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("good.csv --tolerance nan", "above 0"),
        ("good.csv --starts 0", "1 or more"),
        ("good.csv --roi 1,2,3", "four numbers"),
        ("good.csv --roi 1,2,3,4", "for images"),
        ("eye.png --columns 1,2", "is an image"),
        ("good.csv --likelihood 2", "from 0 to 1"),
        ("good.csv --parts pupil*", "for a DeepLabCut table"),
        ("good.csv --group frame", "no column is called 'frame'"),
        ("good.csv --port board", "--engine serial"),
        ("good.csv --config absent.toml", "absent.toml"),
        ("good.csv --plot fit.bmp", ".png"),
        ("good.csv line.csv --plot fit.png", "{}"),
        ("eye.png --plot ./eye.png", "overwrite"),
        ("- -", "only once"),
    ],
)
def test_bad_options_exit_with_2_and_the_cause(run, arguments, message):
    code, out, err = run(*arguments.split())
    assert (code, out) == (2, "")
    assert message in err


@pytest.mark.parametrize("config", ["lpnn", "default"])
def test_a_trace_has_the_states_of_the_python_result(run, config):
    assert run("good.csv", "--config", config, "--trace", "out/states.csv")[0] == 0
    table = np.genfromtxt("out/states.csv", delimiter=",", names=True, excludelist=[], deletechars="")
    trace = ovalcore.fit(SCENE.points, config=config, trace=True).trace
    wanted = [trace.passes, trace.alpha, trace.beta, trace.gamma, trace.lam, trace.active, trace.ellipses]
    assert " ".join(table.dtype.names) == "pass A B C D E F G beta gamma lambda active cx cy a b theta"
    np.testing.assert_array_equal(table.tolist(), np.column_stack(wanted))


@pytest.mark.parametrize(("config", "has_neurons"), [("lpnn", True), ("default", False)])
def test_a_trace_is_drawn_if_its_name_is_a_pictures(run, config, has_neurons):
    assert run("good.csv", "--config", config, "--trace", "{}.svg")[0] == 0
    with open("good.svg", encoding="utf-8") as file:
        drawing = file.read()
    assert all(f"<!-- {title} -->" in drawing for title in ("α", "β and γ", "λ", "answer"))
    assert ("<!-- ζ -->" in drawing) == has_neurons


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("good.csv --trace good.csv", "would overwrite the input good.csv"),
        ("good.csv --trace a.png --plot a.png", "would overwrite --plot a.png"),
        ("good.csv line.csv --trace a.csv", "put {} in --trace"),
        ("good.csv --trace a.xlsx", "must end in .csv"),
    ],
)
def test_a_trace_that_cannot_be_written_is_refused_before_any_fit(run, arguments, cause):
    code, out, err = run(*arguments.split())
    assert (code, sorted(os.listdir())) == (2, ["good.csv", "line.csv"])
    assert cause in err
    assert "status" not in out


def test_each_frame_needs_its_own_trace(run):
    rows = np.c_[SCENE.points, np.arange(len(SCENE.points)) % 2]
    np.savetxt("frames.csv", rows, "%d", ",", header="x,y,frame", comments="")
    assert "put {} in --trace" in run("frames.csv", "--group", "frame", "--trace", "a.csv")[2]
    assert run("frames.csv", "--group", "frame", "--trace", "out/{}.csv")[0] == 0
    assert sorted(os.listdir("out")) == ["frames-0.csv", "frames-1.csv"]


def test_raw_prints_the_packet_of_the_numbers_as_they_are(run):
    packet = ovalcore.run_frame(SCENE.points.astype(int), ovalcore.Config()).packet
    code, out, err = run("good.csv", "--raw", "--json")
    (record,) = records(out)
    assert (code, err, record["words"], record["status"]) == (0, "", packet.words, "ok")
    assert ellipse_of(record["values"]).gap(SCENE.truth) < 1
    assert [line.split()[1:3] for line in run("good.csv", "--raw")[1].splitlines()[4:]] == [
        [name, f"{word:08x}"] for name, word in zip(packet._fields, packet.words, strict=True)
    ]


def test_raw_frames_go_to_one_core_in_turn(run, tmp_path):
    (tmp_path / "core.toml").write_text("unsigned = true\ncoordinate_bits = 12\n[start]\nfollow = true")
    truth = Ellipse(3000, 2500, 900, 600, 1)
    np.savetxt("ring.csv", np.rint(truth.at(np.arange(40))), "%d", ",")
    np.savetxt("few.csv", [[1, 2], [3, 4], [9, 1]], "%d", ",")
    np.savetxt("below.csv", [[1, 2], [3, -1], [9, 1]], "%d", ",")
    code, out, _ = run("ring.csv", "few.csv", "below.csv", "ring.csv", "--raw", "--config", "core.toml")
    first, few, below, again = records(out)
    assert [(r["values"]["sequence"], r["way"], r["status"]) for r in (first, few, again)] == [
        (0, "search", "ok"),
        (1, "fallback", "none"),
        (2, "start", "ok"),
    ]
    assert ellipse_of(again["values"]).gap(truth) < 0.5
    assert (code, below["error"]) == (
        2,
        "point 2 is (3, -1), and this build takes whole numbers from 0 to 4095",
    )
    assert run("few.csv", "--raw")[0] == 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("good.csv --tolerance 2", "change them in the file of --config"),
        ("good.csv --min-ratio 0", "--min-ratio does not go with --raw"),
        ("good.csv --plot a.png", "--plot does not go with --raw"),
        ("good.csv --config tracker", "takes video"),
        ("dark.png", "this is an image"),
    ],
)
def test_raw_refuses_what_it_would_ignore(run, arguments, cause):
    Image.new("L", (20, 20)).save("dark.png")
    code, out, err = run("--raw", *arguments.split())
    assert (code, out) == (2, "")
    assert cause in err
