"""The rig itself, on a stand-in for the core that sends each beat back as a word."""

import numpy as np
import pytest

from ovalcore import Config, ToolError
from ovalcore_tb.camera.rig import Picture, simulate_pictures
from ovalcore_tb.rig.points import Frame, simulate_frames
from ovalcore_tb.rig.script import Script
from ovalcore_tb.rig.simulation import Simulation

CONFIG = Config.preset("camera")
ECHO = """
module ovalcore (
    input aclk, aresetn, s_axis_tuser, s_axis_tlast, s_axis_tvalid, m_axis_tready, input [15:0] s_axis_tdata,
    input s_axi_awvalid, s_axi_wvalid, s_axi_bready, s_axi_arvalid, s_axi_rready,
    input [11:0] s_axi_awaddr, s_axi_araddr, input [31:0] s_axi_wdata, input [3:0] s_axi_wstrb,
    output irq, s_axis_tready, s_axi_awready, s_axi_wready, s_axi_arready,
    output [1:0] s_axi_bresp, s_axi_rresp,
    output reg m_axis_tlast, m_axis_tvalid, s_axi_bvalid, s_axi_rvalid,
    output reg [31:0] m_axis_tdata, s_axi_rdata);
  assign {s_axis_tready, s_axi_awready, s_axi_wready, s_axi_arready, s_axi_bresp, s_axi_rresp} = 8'hf0;
  always @(posedge aclk) begin
    {m_axis_tvalid, m_axis_tlast} <= {s_axis_tvalid, s_axis_tlast};
    m_axis_tdata <= {s_axi_rdata[7:0], 7'd0, s_axis_tuser, s_axis_tdata};
    {s_axi_bvalid, s_axi_rvalid} <= {s_axi_wvalid, s_axi_arvalid};
    if (s_axi_wvalid || !aresetn) s_axi_rdata <= aresetn ? s_axi_wdata : 0;
  end
endmodule
"""


def test_wide_pixels_arrive_whole_and_each_record_is_timed_from_the_last_of_them():
    line = np.arange(4080, 4096, dtype=np.uint16)[None]
    pictures = [Picture(line, {"limit": 5}), Picture(line[:, ::-1], {"limit": 6}, blanking=3)]
    answers = simulate_pictures("icarus", pictures, CONFIG, verilog=ECHO)
    for picture, (report, cycles) in zip(pictures, answers, strict=True):
        words = picture.pixels[0].astype(int) | picture.writes["limit"] << 24
        words[0] |= 1 << 16
        assert report.words == words.tolist()
        assert cycles == [-7, 1]


def test_gaps_reads_and_resets():
    script = Script(CONFIG)
    script.write({"limit": 9})
    script.send([1, 2, 3], [0, 0, 1], 0, gaps=[0, 1, 4])
    script.await_packets(1)
    script.read("limit")
    script.reset()
    script.read("limit")
    before, after = Simulation(CONFIG, "icarus", verilog=ECHO).run(script).runs
    assert np.diff(before.packets[0].cycles).tolist() == [2, 5]
    assert before.last_in[0] - before.first_in[0] == 7
    assert (before.reads, after.reads, after.packets) == ([9], [0], [])
    assert script.value("limit") == 1000


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("8'hf0", "8'hf8", "refused a register access before frame 0"),
        ("7'd0", "7'bx", "word 0 of the result of frame 0 is undefined"),
        ("s_axi_rdata[7:0]", "8'h0x", "word 0 of the result of frame 0 is undefined"),
        ("", "", "the result of frame 0 has 5 words"),
    ],
)
def test_a_core_that_misbehaves_is_reported(old, new, message):
    frame = Frame(np.zeros((5, 2), np.int64), {"settle_steps": 1})
    with pytest.raises(ToolError, match=message):
        simulate_frames("icarus", [frame], Config(), verilog=ECHO.replace(old, new))
