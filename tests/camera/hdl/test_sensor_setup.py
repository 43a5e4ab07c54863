from itertools import pairwise

import pytest
from amaranth.sim import Simulator

from ovalcore import InputError
from ovalcore_cli.main import main
from ovalcore_hdl.camera.boards.sensor_setup import BUS_HZ, SensorSetup
from ovalcore_hdl.camera.boards.sensor_table import Wait, Write, read_sensor_table

CLOCK_HZ = 16 * BUS_HZ


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_table_as_people_write_it(encoding, tmp_path):
    text = "# für MT9V034\r\n48 0D 0300\r\n\r\n0x21, 0x12, 0x80;  // reset\r\nWait 10 ms\r\n3c 3008 82\r\n"
    (tmp_path / "table.txt").write_bytes(text.encode(encoding))
    wanted = (Write(0x48, b"\x0d\x03\x00"), Write(0x21, b"\x12\x80"), Wait(10), Write(0x3C, b"\x30\x08\x82"))
    assert read_sensor_table(tmp_path / "table.txt") == wanted


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("48 0d 300", "line 1: '300' is not hexadecimal with two digits for each byte"),
        ("\n12 80", "line 2: a write needs the sensor's address, a register and a value"),
        ("90 0d 0300", "must have 7 bits.*give 48"),
        ("wait 0.5", "wait needs a whole number of milliseconds"),
        ("# nothing", "has nothing to write"),
        ("21 00 00\n" * 334, "has 1002 bytes to send"),
    ],
)
def test_a_bad_table_is_refused_by_its_line(text, message, tmp_path):
    (tmp_path / "table.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        read_sensor_table(tmp_path / "table.txt")


@pytest.mark.parametrize(
    ("preset", "message"), [("small", "needs a build with video"), ("tracker", "cannot read")]
)
def test_the_command_refuses_a_table_before_it_builds(preset, message, tmp_path, capsys):
    options = ["--config", preset, "--sensor-table", str(tmp_path / "none.txt"), "-o", str(tmp_path / "new")]
    assert main(["board", "--fpga", "25f", *options]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("acknowledges", [True, False])
def test_the_wires_carry_the_table_at_i2cs_standard_timing(acknowledges):
    setup, levels = (
        SensorSetup((Write(0x48, b"\x0d\x03\x00"), Wait(1), Write(0x21, b"\x12\x80")), CLOCK_HZ),
        [],
    )

    async def watch(ctx):
        ctx.set(setup.sda_level, not acknowledges)
        while not ctx.get(setup.done):
            levels.append((ctx.get(setup.scl), ctx.get(setup.sda), ctx.get(setup.awake)))
            await ctx.tick()
        assert ctx.get(setup.unanswered) == (not acknowledges)

    simulator = Simulator(setup)
    simulator.add_clock(1 / CLOCK_HZ)
    simulator.add_testbench(watch)
    simulator.run()

    text, times = "", []  # S, P, each bit, and . where SCL falls
    for cycle, ((scl, sda, _), (new_scl, new_sda, _)) in enumerate(pairwise(levels)):
        assert scl == new_scl or sda == new_sda
        if scl != new_scl or (scl and sda != new_sda):
            text += "SP"[new_sda] if scl == new_scl else str(sda) if new_scl else "."
            times.append(1e6 * cycle / CLOCK_HZ)
    transfers = ("".join(f"{byte:08b}1" for byte in data) for data in (b"\x90\x0d\x03\x00", b"\x42\x12\x80"))
    assert text.replace(".", "") == "".join(f"S{bits}0P" for bits in transfers)
    assert min(later - earlier for earlier, later in pairwise(times)) >= 4.7
    assert times[text.index("P") + 1] - times[text.index("P")] >= 1000
    woken = 1e6 * [awake for *_, awake in levels].index(1) / CLOCK_HZ
    assert 1000 <= woken <= times[0] - 2000
