import json
import os
import re

import pytest
from amaranth import Module
from amaranth.lib.wiring import Component, In, Out

from ovalcore import Config
from ovalcore_cli.main import main
from ovalcore_cli.synth import bitstream
from ovalcore_cli.synth.targets import TARGETS, Resources
from ovalcore_hdl.boards import ulx3s
from ovalcore_hdl.boards.protocol import CLOCK_HZ
from ovalcore_hdl.camera.boards.serial_camera import for_board


def test_the_design_is_on_the_pins_of_the_clock_the_uart_and_a_led(tiny, tmp_path):
    bitstream.write_sources(tiny, "25f", tmp_path)
    constraints = (tmp_path / "top.lpf").read_text()
    sites = dict(re.findall(r'LOCATE COMP "(.*?)" SITE "(\w+)"', constraints))
    wanted = {"clk25_0__io": "G2", "uart_0__rx__io": "M1", "uart_0__tx__io": "L4", "led_0__io": "B2"}
    wanted |= {"wifi_gpio0_0__io[0]": "L2", "wifi_gpio0_0__io[1]": "F1"}
    assert wanted.items() <= sites.items()
    assert 'FREQUENCY PORT "clk25_0__io" 25000000.0 HZ' in constraints


def test_a_sensor_is_on_the_header_with_its_clock_constrained(tmp_path, monkeypatch):
    monkeypatch.setattr(bitstream, "cached_verilog", lambda *_: "")
    bitstream.write_sources(for_board(Config.preset("tracker")), "25f", tmp_path)
    constraints = (tmp_path / "top.lpf").read_text()
    sites = dict(re.findall(r'LOCATE COMP "sensor_0__(.*?)" SITE "(\w+)"', constraints))
    wanted = {"pclk__io": "B11", "data__io[0]": "A9", "data__io[7]": "B8", "clock__io": "A4", "sda__io": "B1"}
    assert wanted.items() <= sites.items()
    assert len(set(sites.values())) == 15
    assert 'FREQUENCY PORT "sensor_0__pclk__io" 27000000.0 HZ' in constraints


class Echo(Component):
    """Stands in for the core and its bridge, which would take minutes to place."""

    def __init__(self, config):
        super().__init__({"rx": In(1), "tx": Out(1), "busy": Out(1)})

    def elaborate(self, platform):
        m = Module()
        m.d.sync += [self.busy.eq(self.rx), self.tx.eq(self.busy)]
        return m


def test_the_design_is_timed_at_the_plls_rate_and_the_boards_grade(tiny, tmp_path, monkeypatch):
    monkeypatch.setattr(ulx3s, "SerialCore", Echo)
    monkeypatch.setattr(bitstream, "cached_verilog", lambda *_: "")
    assert bitstream.build_bitstream(tiny, "25f", tmp_path).speed_grade == 6
    top = json.loads((tmp_path / "top.json").read_text())["modules"]["top"]
    pads = [cell["connections"] for cell in top["cells"].values() if cell["type"] in ("OBZ", "TRELLIS_IO")]
    wifi = top["ports"]["wifi_gpio0_0__io"]["bits"]
    assert [(pad["I"], pad["T"]) for pad in pads if pad.get("O", pad.get("B"))[0] in wifi] == [
        (["1"], ["0"])
    ] * 2
    log = (tmp_path / "nextpnr.log").read_text()
    assert re.search(r"EHXPLLL: +1/", log)
    assert set(re.findall(r"PASS at (\S+) MHz", log)) == {f"{CLOCK_HZ / 1e6:.2f}"}


@pytest.mark.parametrize(("fpga", "placer"), [("25f", "heap"), ("45f", "static")])
def test_a_crowded_device_gets_the_placer_that_finishes(fpga, placer):
    assert bitstream.placer_for(TARGETS[f"ecp5-{fpga}"], Resources(19_800, 15_800, 23, 51)) == placer


def test_a_build_that_is_too_large_is_named_and_leaves_nothing(tiny_file, tmp_path, monkeypatch, capsys):
    def yosys(tool, arguments, folder, progress):
        assert tool == "yosys"
        top = {"attributes": {"top": 1}, "cells": {f"t{k}": {"type": "MULT18X18D"} for k in range(29)}}
        (folder / "top.json").write_text(json.dumps({"modules": {"top": top}}))

    monkeypatch.setattr(bitstream, "run_yowasp", yosys)
    assert main(["board", "--fpga", "25f", "-o", str(tmp_path / "new"), "--config", tiny_file]) == 2
    assert "needs 29 dsp of 28" in capsys.readouterr().err
    assert not os.listdir(tmp_path)


@pytest.mark.slow
def test_the_small_preset_builds_for_the_25f(tmp_path, capsys):
    assert main(["board", "--fpga", "25f", "-o", str(tmp_path)]) == 0
    report = dict(line.split(maxsplit=1) for line in capsys.readouterr().out.splitlines())
    assert float(report["fmax_mhz"]) >= 50
    assert int(report["dsp"]) > 0
    assert "PASS at 50.00 MHz" in (tmp_path / "nextpnr.log").read_text()
    data = (tmp_path / "ovalcore.bit").read_bytes()
    assert b"LFE5U-25F" in data[:100]
    assert b"\xff\xff\xbd\xb3" in data[:100]  # the ECP5's preamble
    assert Config.load(tmp_path / "ovalcore.toml") == Config.preset("small")


@pytest.mark.slow
def test_the_tracker_builds_for_the_25f(tmp_path):
    (table := tmp_path / "sensor.txt").write_text("48 0d 0300\n")
    options = ["--config", "tracker", "--sensor-table", str(table), "-o", str(tmp_path)]
    assert main(["board", "--fpga", "25f", *options]) == 0
    log = (tmp_path / "nextpnr.log").read_text()
    assert {"50.00", "27.00"} <= set(re.findall(r"PASS at (\S+) MHz", log))
    assert b"LFE5U-25F" in (tmp_path / "ovalcore.bit").read_bytes()[:100]
