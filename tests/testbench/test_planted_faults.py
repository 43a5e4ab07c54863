"""The regression's strength: its share of the faults that Yosys's `mutate` plants in the network."""

import re

import numpy as np
import pytest

from ovalcore import ToolError
from ovalcore_cli.synth.yowasp import run_yowasp
from ovalcore_tb.cache import cached_verilog
from ovalcore_tb.own_verilog import OwnVerilog
from ovalcore_tb.regression import run_regression, standard_builds
from ovalcore_tb.rig.script import Script
from ovalcore_tb.rig.simulation import Simulation
from ovalcore_tb.soak.points import PointTrial

CONFIG = standard_builds()["one-lane"]
FAULTS, SEED = 110, 2
SOAK = (10, 40, 150, 300)  # frames in each batch; most faults show in the first


class Mutant:
    """One design with every fault, so that it is compiled once. A file names the fault that is on."""

    def __init__(self, folder):
        (folder / "clean.v").write_text(cached_verilog("core", CONFIG))
        cells = "ovalcore_solver_batches_network*/t:$* t:$mem* %d"
        listing = f"mutate -list {2 * FAULTS} -seed {SEED} -o faults.txt {cells}"
        run_yowasp("yosys", ["-p", f"read_verilog clean.v; prep; write_rtlil clean.il; {listing}"], folder)
        listed = (folder / "faults.txt").read_text().splitlines()
        self.faults = dict(enumerate([line for line in listed if "-port CLK" not in line][:FAULTS], 1))
        planting = [f"{command} -ctrl fault 8 {number}" for number, command in self.faults.items()]
        script = [
            "read_rtlil clean.il",
            *planting,
            "delete -port ovalcore/fault",
            "write_verilog -noattr all.v",
        ]
        (folder / "plant.ys").write_text("\n".join(script))
        run_yowasp("yosys", ["plant.ys"], folder)

        self._choice = folder / "fault.txt"
        switch = f'reg [7:0] on [0:0]; initial $readmemh("{self._choice}", on); assign fault = on[0];'
        self.verilog, count = re.subn(
            r"^(module ovalcore\(.*?)^endmodule",
            lambda top: f"{top[1]}{switch}\nendmodule",
            (folder / "all.v").read_text(),
            flags=re.M | re.S,
        )
        assert count == 1
        (folder / "mutant.v").write_text(self.verilog)
        self.own = OwnVerilog.read([str(folder / "mutant.v")], "ovalcore")

    def turn_on(self, number):
        """0 is none."""
        self._choice.write_text(f"{number:x}\n")


@pytest.mark.slow
def test_the_ports_alone_show_95_percent_of_the_faults_that_change_a_result(tmp_path, monkeypatch):
    """The soak, whose frames are not the regression's, tells which faults change a result."""
    monkeypatch.setenv("COCOTB_MAX_FAILURES", "1")
    mutant, rng = Mutant(tmp_path), np.random.default_rng(SEED)
    simulation, scripts = (
        Simulation(CONFIG, "verilator", verilog=mutant.verilog),
        [Script(CONFIG) for _ in SOAK],
    )
    trials = [PointTrial(rng, script, frames) for script, frames in zip(scripts, SOAK, strict=True)]

    def changes_a_result():
        try:
            runs = (simulation.run(script).runs[0] for script in scripts)
            return any(any(trial.differences(run)) for trial, run in zip(trials, runs, strict=True))
        except ToolError:  # it hangs
            return True

    def failure():
        results = run_regression({"mutant": CONFIG}, "verilator", jobs=1, own=mutant.own)
        return next((f"{result.test}: {result.failure}" for result in results if result.failure), None)

    mutant.turn_on(0)
    assert (len(mutant.faults), changes_a_result(), failure()) == (FAULTS, False, None)
    verdicts = {}
    for number, command in mutant.faults.items():
        mutant.turn_on(number)
        if changes_a_result():
            verdicts[command] = failure()
        print(
            number, command.partition(" -src")[0], verdicts.get(command, "harmless") or "MISSED", flush=True
        )
    missed = [command for command, verdict in verdicts.items() if not verdict]
    print(f"{len(verdicts)} of {FAULTS} faults change a result, and the regression misses {len(missed)}")
    assert len(verdicts) >= FAULTS / 2
    assert len(missed) <= 0.05 * len(verdicts), missed
