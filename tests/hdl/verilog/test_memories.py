import json
import random
import re

import pytest
from amaranth import Cat, Module
from amaranth.lib.wiring import Component, In, Out

from ovalcore_cli.synth.yowasp import run_yowasp
from ovalcore_hdl.pipeline import memory, read, write
from ovalcore_hdl.verilog import convert
from ovalcore_hdl.verilog.attributes import GOWIN_MACRO, QUARTUS_MACRO
from ovalcore_hdl.verilog.elaboration import elaborated, yosys_verilog
from ovalcore_hdl.verilog.memories import READMEM_MACRO, memory_files
from ovalcore_tb.tools import run_tool


def contents(depth, width):
    rng = random.Random(depth)
    return [rng.getrandbits(width) * (rng.random() < 0.8) for _ in range(depth)]


class Tables(Component):
    """Reads each of its memories at one address."""

    def __init__(self, *tables, writable=False):
        self._tables, self._writable = tables, writable
        width = sum(width for width, _ in tables)
        super().__init__({"address": In(13), "writes": In(1), "word": Out(width)})

    def elaborate(self, platform):
        m, words = Module(), []
        for number, (width, init) in enumerate(self._tables):
            table = memory(m, f"table{number}", width, len(init), init)
            words.append(read(m, table, self.address, f"word{number}"))
            if self._writable:
                write(m, table, self.writes, self.address, ~words[-1])
        m.d.comb += self.word.eq(Cat(words))
        return m


def words_read(verilog, depth, width, folder, *options):
    (folder / "design.v").write_text(f"""{verilog}
        module bench;
          reg clk = 0;
          reg [12:0] address = 0;
          wire [{width - 1}:0] word;
          tables tables (.clk(clk), .rst(1'b0), .writes(1'b0), .address(address), .word(word));
          initial repeat ({depth}) begin
            #1 clk = 1;
            #1 {{clk, address}} = address + 1;
            #1 $display("%h", word);
          end
        endmodule
    """)
    run_tool("icarus", ["iverilog", *options, "design.v"], folder)
    return [int(word, 16) for word in run_tool("icarus", ["vvp", "a.out"], folder).split()]


def as_synplify_reads(verilog):
    """It ignores what an `initial` block assigns."""
    return re.sub(r"(?ms)^  initial begin.*?^  end$", "", verilog)


@pytest.mark.parametrize(("depth", "width"), [(2, 3), (50, 7), (60, 32), (1024, 18), (1025, 36), (3300, 36)])
def test_a_rom_needs_no_initial_block(depth, width, tmp_path):
    init = contents(depth, width)
    verilog = convert(Tables((width, init)), "tables")
    assert "initial" not in verilog
    assert words_read(verilog, depth, width, tmp_path) == init


@pytest.mark.parametrize("width", [32, 35])
def test_a_rams_first_contents_come_from_the_verilog_or_from_its_file(width, tmp_path):
    init = contents(100, width)
    verilog = convert(Tables((width, init), writable=True), "tables")
    assert words_read(verilog, 100, width, tmp_path) == init
    ((name, text),) = memory_files(verilog).items()
    (tmp_path / name).write_text(text)
    assert words_read(as_synplify_reads(verilog), 100, width, tmp_path, f"-D{READMEM_MACRO}") == init


def test_an_empty_ram_takes_few_lines_and_reads_as_zero(tmp_path):
    verilog = convert(Tables((8, [0] * 5000), writable=True), "tables")
    assert verilog.count("\n") < 50
    assert memory_files(verilog) == {}
    assert words_read(verilog, 5000, 8, tmp_path) == [0] * 5000


@pytest.mark.parametrize(
    ("defines", "block", "lut", "rom"),
    [
        (
            [],
            {"syn_ramstyle": "block_ram,no_rw_check"},
            {"syn_ramstyle": "distributed"},
            {"syn_romstyle": "EBR"},
        ),
        ([f"-D{QUARTUS_MACRO}"], {"ramstyle": "no_rw_check"}, {"ramstyle": "no_rw_check"}, {}),
        (
            [f"-D{GOWIN_MACRO}"],
            {"syn_ramstyle": "block_ram"},
            {"syn_ramstyle": "distributed_ram"},
            {"syn_romstyle": "block_rom"},
        ),
    ],
    ids=["synplify", "quartus", "gowin"],
)
def test_each_tool_sees_only_styles_that_it_knows(defines, block, lut, rom, tmp_path):
    def spellings(depth, writable):
        (tmp_path / "design.v").write_text(convert(Tables((8, contents(depth, 8)), writable=writable), "t"))
        run_tool("icarus", ["iverilog", *defines, "design.v"], tmp_path)
        seen = run_tool("icarus", ["iverilog", "-E", "-o", "-", *defines, "design.v"], tmp_path)
        return dict(re.findall(r'(\w+) = "(.*?)"', seen))

    assert spellings(65, True) == {"ram_style": "block", **block}
    assert spellings(64, True) == {"ram_style": "distributed", **lut}
    assert spellings(65, False) == {"rom_style": "block", **rom}


def test_a_rom_takes_as_many_block_rams_as_an_initialised_array(tmp_path):
    shapes = [(100, 8), (1277, 9), (1277, 36)]
    counts = []
    for converter in (convert, lambda *design: yosys_verilog(elaborated(*design).netlist)):
        tables = Tables(*((width, contents(depth, width)) for depth, width in shapes))
        (tmp_path / "design.v").write_text(converter(tables, "tables"))
        script = (
            "read_verilog design.v; synth_ecp5 -top tables -run :map_ffram; tee -q -o cells.json stat -json"
        )
        run_yowasp("yosys", ["-p", script], tmp_path)
        counts.append(
            json.loads((tmp_path / "cells.json").read_text())["design"]["num_cells_by_type"]["DP16KD"]
        )
    assert counts == [5, 5]
