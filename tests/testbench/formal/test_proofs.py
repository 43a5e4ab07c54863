import inspect
import sys

import pytest

from ovalcore import ToolError
from ovalcore_tb.formal.proofs import PROOFS, check

# The block, a change to its source, and the rule that a trace from reset must then break.
FAULTS = {
    "a_cut_frame_goes_on": ("pixel_framer", "(held_first | ~dropping)", "1", "no_pixel_of_a_cut_frame"),
    "an_overflow_is_forgotten": (
        "pixel_framer",
        "is_lost | owes_overflow & ~self.has_room",
        "is_lost",
        "a_loss_is_told_at_once",
    ),
    "half_a_frame_after_reset": (
        "frame_gate",
        "self.has_beat & (started | oldest.first)",
        "self.has_beat",
        "nothing_before_a_frame_and_all_after",
    ),
    "a_slow_reader_stalls_the_camera": (
        "packet_queue",
        "has_stale & sending & given.valid & ~given.ready",
        "has_stale & 0",
        "the_writer_never_waits_for_the_reader",
    ),
    "ready_after_tlast": (
        "points",
        "self.tready.eq(~closing)",
        "self.tready.eq(~closed)",
        "ready_unless_a_frame_is_held",
    ),
    "point_taken_while_not_ready": (
        "points",
        "self.points.valid.eq(beat)",
        "self.points.valid.eq(self.tvalid)",
        "one_point_for_each_beat",
    ),
    "data_moves_in_a_stall": ("result", "m.If(advances)", "m.If(1)", "steady_while_stalled"),
    "a_peek_cuts_into_a_packet": (
        "result",
        "~peeking & is_free",
        "~peeking",
        "a_peek_waits_for_a_stall",
    ),
    "valid_waits_for_ready": (
        "result",
        "~self.tvalid | self.tready, sent",
        "self.tready, sent",
        "valid_never_waits_for_ready",
    ),
    "bvalid_drops_in_a_stall": ("axi_lite", "m.If(written)", "m.If(self.bvalid)", "b_steady_while_stalled"),
    "rvalid_drops_in_a_stall": ("axi_lite", "m.If(was_read)", "m.If(self.rvalid)", "r_steady_while_stalled"),
    "write_without_its_data": (
        "axi_lite",
        "has_address & has_data &",
        "has_address &",
        "write_is_the_request",
    ),
}


MODULES = {"points": "ports.point_port", "result": "ports.result_port", "axi_lite": "ports.axi_lite"}
MODULES["packet_queue"] = "camera.ports.packet_queue"
MODULES |= dict.fromkeys(("pixel_framer", "frame_gate"), "camera.ports.sensor_port")


def plant(monkeypatch, name, old, new):
    module = sys.modules[f"ovalcore_hdl.{MODULES[name]}"]
    source = inspect.getsource(module)
    assert source.count(old) == 1
    mutant = {"__name__": module.__name__, "__package__": module.__package__}
    exec(source.replace(old, new), mutant)
    for key, value in mutant.items():
        if inspect.isclass(value) and value.__module__ == module.__name__:
            monkeypatch.setattr(module, key, value)


@pytest.mark.parametrize("name", PROOFS)
def test_the_rules_hold_for_all_time(name):
    verdict = check(name, "prove")
    assert verdict.passed, verdict.log
    assert "successful proof by k-induction" in verdict.log


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name == "result")) for name in PROOFS]
)
def test_the_proofs_are_not_vacuous(name):
    verdict = check(name, "cover")
    assert verdict.passed, verdict.log
    assert "Reached cover statement" in verdict.log


@pytest.mark.parametrize("fault", FAULTS)
def test_a_planted_fault_breaks_the_proof(fault, monkeypatch):
    name, old, new, rule = FAULTS[fault]
    plant(monkeypatch, name, old, new)
    # A failing induction takes long to give up, and the base case alone refutes the proof.
    verdict = check(name, "prove" if name == "points" else "bmc")
    assert not verdict.passed
    assert rule in verdict.broken, verdict.log


def test_a_path_from_an_input_to_an_output_is_refused(monkeypatch):
    plant(
        monkeypatch, "result", "summary.published.eq(record.published)", "summary.published.eq(self.tready)"
    )
    with pytest.raises(ToolError, match="selection is not empty"):
        check("result", "prove")
