import pytest
from amaranth import Module
from amaranth.lib.wiring import Component, In, Out

from ovalcore import ToolError
from ovalcore_hdl.pipeline import memory, read, write
from ovalcore_hdl.verilog import convert
from ovalcore_tb.collisions import spoil_collisions
from ovalcore_tb.tools import run_tool

BENCH = """
module bench;
  reg clk = 0, enable = 1;
  reg [7:0] at = 1;
  wire [7:0] word;
  ram ram (.clk(clk), .enable(enable), .at(at), .word(word));
  task tick; begin #1 clk = 1; #1 clk = 0; $write("%h ", word); end endtask
  initial begin tick; at = 2; tick; enable = 0; tick; enable = 1; tick; end
endmodule
"""


class Ram(Component):
    """Writes each address to itself, and reads word 2."""

    def __init__(self, reads_old):
        self._reads_old = reads_old
        super().__init__({"enable": In(1), "at": In(8), "word": Out(8)})

    def elaborate(self, platform):
        m = Module()
        words = memory(m, "words", 8, 16, reads_old=self._reads_old)
        write(m, words, self.enable, self.at[:4], self.at)
        m.d.comb += self.word.eq(read(m, words, 2 | self.at[4:], "word"))
        return m


@pytest.mark.parametrize(("reads_old", "words"), [(False, "00 ff 02 fd"), (True, "00 00 02 02")])
def test_only_a_read_during_a_write_to_an_unchecked_ram_is_spoilt(reads_old, words, tmp_path):
    (tmp_path / "all.v").write_text(BENCH + spoil_collisions(convert(Ram(reads_old), "ram")))
    run_tool("icarus", ["iverilog", "-o", "bench", "all.v"], tmp_path)
    assert run_tool("icarus", ["vvp", "bench"], tmp_path).strip() == words


def test_a_ram_in_an_unknown_form_is_not_passed_over():
    with pytest.raises(ToolError, match="the RAM words in ram"):
        spoil_collisions(convert(Ram(False), "ram").replace("] <= ", "] = "))
