"""The compiled C header against the simulated RTL. Nothing here reads the Python register table."""

import ctypes
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

from ovalcore import Ellipse
from ovalcore_tb.tools import run_tool

HERE = Path(__file__).parent
OKAY, SLVERR = 0, 2
STRICT = ["-Wall", "-Wextra", "-Werror", "-pedantic"]


@pytest.fixture(scope="module")
def built(package, tmp_path_factory):
    folder = tmp_path_factory.mktemp("header")
    names = re.findall(r"#define OVALCORE_(\w+) ", (package / "ovalcore.h").read_text())
    (folder / "values.c").write_text(
        '#include "ovalcore.h"\n' + "".join(f"const int64_t {name} = OVALCORE_{name};\n" for name in names)
    )
    sources = ["values.c", HERE / "driver.c"]
    command = ["cc", "-std=c99", *STRICT, "-shared", "-fPIC", "-I", package, *sources, "-o", "driver.so"]
    subprocess.run(command, cwd=folder, check=True)
    run_tool("icarus", ["iverilog", "-DTDATA_BITS=32", HERE / "bus.v", package / "ovalcore.v"], folder)
    library = ctypes.CDLL(str(folder / "driver.so"))
    library.point.restype = ctypes.c_uint64
    return folder, library, {name: ctypes.c_int64.in_dll(library, name).value for name in names}


@pytest.fixture
def header(built):
    return built[2]


@pytest.fixture
def registers(header):
    return {name.removeprefix("REG_"): offset for name, offset in header.items() if name.startswith("REG_")}


@pytest.fixture
def bus(built):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(["vvp", "-n", "a.out"], cwd=built[0], **pipes) as simulator:

        def ask(op, first, second=0):
            print(f"{op} {first:x} {second:x}", file=simulator.stdin, flush=True)
            return tuple(int(number, 16) for number in simulator.stdout.readline().split())

        yield ask


def test_it_is_clean_cpp_too(package):
    command = ["c++", "-x", "c++", *STRICT, "-Wconversion", "-fsyntax-only", package / "ovalcore.h"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stderr == ""


def test_it_names_exactly_the_offsets_that_answer_and_their_reset_values(header, registers, bus):
    answers = {offset: bus("r", offset) for offset in range(0, 4096, 4)}
    mapped = {offset: word for offset, (response, word) in answers.items() if response == OKAY}
    assert mapped == {offset: header[f"{name}_RESET"] for name, offset in registers.items()}
    assert len(mapped) == len(registers)
    assert mapped[registers["ID"]].to_bytes(4) == b"OVAL"
    assert [mapped[registers[name]] for name in ("LANES", "MAX_POINTS", "COORDINATE_BITS")] == [1, 32, 14]


def test_the_rtl_takes_exactly_the_ranges_that_it_gives(header, registers, bus):
    for name, offset in registers.items():
        if f"{name}_MAX" not in header:
            assert bus("w", offset, header[f"{name}_RESET"])[0] == SLVERR, name
            continue
        low, high = header[f"{name}_MIN"], header[f"{name}_MAX"]
        for value, beyond in ((low, low - 1), (high, high + 1)):
            assert bus("w", offset, value)[0] == OKAY, name
            if not low <= beyond % 2**32 <= high:  # some registers take any word
                assert bus("w", offset, beyond % 2**32)[0] == SLVERR, name
            assert bus("r", offset) == (OKAY, 0 if name == "IRQ_STATUS" else value), name


def test_firmware_gets_the_ellipse_that_it_sent(built, header, registers, bus):
    library = built[1]

    def fit(points, tag):
        for index, (x, y) in enumerate(points, 1):
            bus("p", (index == len(points)) << 8 | tag, library.point(x, y))
        assert bus("i", 20_000) == (1,)
        pending = bus("r", registers["IRQ_STATUS"])[1]
        bus("w", registers["IRQ_STATUS"], pending)
        values = (ctypes.c_double * 10)()
        library.last_result(
            ctypes.CFUNCTYPE(ctypes.c_uint32, ctypes.c_uint32)(lambda at: bus("r", at)[1]), values
        )
        return pending, *values

    bus("w", registers["IRQ_ENABLE"], header["IRQ_RESULT"])
    bus("w", registers["TOLERANCE"], 20 << header["TOLERANCE_FRACTION"])
    bus("w", registers["STAGE1_PASSES"], 30)
    bus("w", registers["SETTLE_STEPS"], 3)
    truth = Ellipse(-3000, 1500, 2000, 1600, 0.5)
    points = np.rint(truth.at(np.arange(24) * np.pi / 12)).astype(int).tolist()
    pending, status, flags, tag, count, *lengths, theta, tolerance = fit(points, 0xC3)
    assert (pending, status, flags, tag, count) == (header["IRQ_RESULT"], header["STATUS_OK"], 0, 0xC3, 24)
    assert [*lengths, tolerance] == pytest.approx([*truth[:4], 20], abs=1)
    assert theta == pytest.approx(truth.theta, abs=0.005)

    bus("w", registers["STAGE1_PASSES"], 1)
    pending, status, flags, *_ = fit([(header["COORDINATE_MAX"] + 1, header["COORDINATE_MIN"])], 0)
    assert (pending, status) == (header["IRQ_RESULT"] | header["IRQ_NOT_OK"], header["STATUS_NONE"])
    assert int(flags) & header["FLAG_TOO_FEW"]
    assert int(flags) & header["FLAG_SATURATED"]

    assert library.way(bus("r", registers["RESULT_HEADER"])[1]) == header["WAY_SEARCH"]
    bus("w", registers["FOLLOW"], 1)
    fit(points, 0)
    assert library.way(bus("r", registers["RESULT_HEADER"])[1]) == header["WAY_START"]
