"""The Verilog that `convert` writes, against the Verilog that Yosys wrote."""

import json
import operator
import random
import re

import pytest
from amaranth import Cat, Const, Module, Mux, Signal, signed, unsigned
from amaranth.back.verilog import convert as amaranth_verilog
from amaranth.lib.wiring import Component, In, Out

from ovalcore import Config
from ovalcore_cli.synth.yowasp import run_yowasp
from ovalcore_hdl.packaging.package import package_files
from ovalcore_hdl.pipeline import Pipeline, memory, read, write
from ovalcore_hdl.verilog import convert, core_verilog
from ovalcore_tb.tools import run_tool

BINARY = [
    getattr(operator, name) for name in ("add", "sub", "mul", "and_", "or_", "xor", "eq", "ne", "lt", "ge")
]


class Block(Component):
    def __init__(self, build):
        self._build = build
        super().__init__({"given": In(32), "result": Out(256)})

    def elaborate(self, platform):
        m = Module()
        m.d.comb += self.result.eq(self._build(m, self.given))
        return m


def random_logic(seed):
    """Every operator on operands of mixed widths and signs, in wires, registers and nested conditions."""

    def build(m, given):
        rng = random.Random(seed)
        values = [given[0], given[1], given[2:5], given[5:12].as_signed(), given[12:], Const(5), Const(-2)]

        def pick(depth=3):
            if not depth:
                return rng.choice(values)
            a, b = pick(depth - 1), pick(rng.randrange(depth))
            forms = [
                lambda: rng.choice(BINARY)(a, b),
                lambda: rng.choice(BINARY)(a[0], b[-1]),
                lambda: rng.choice([~a, -a, ~a[0], a.any(), a.all(), a.xor(), a.as_signed()]),
                lambda: Mux(pick(depth - 1)[-1], a, b),
                lambda: Cat(a, b[-1].replicate(4)),
                lambda: a >> b.as_unsigned()[:2],
            ]
            return rng.choice(forms)()

        for number in range(60):
            shape = rng.choice([signed, unsigned])(rng.choice([1, 1, 3, 8]))
            signal = Signal(shape, name=f"value{number}", init=rng.choice([0, -1]) if shape.signed else 1)
            domain = m.d[rng.choice(["comb", "sync"])]
            if rng.random() < 0.6:
                domain += signal.eq(pick())
            if rng.random() < 0.5:
                with m.If(pick().as_unsigned()):
                    with m.If(pick(2)[0]):
                        domain += signal[-1].eq(pick())
                with m.Elif(pick(2)[0]), m.Switch(given[20:22]):
                    with m.Case(1):
                        domain += signal.eq(pick())
                with m.Else():
                    domain += signal.eq(pick(1))
            values.append(signal)
        return Cat(values[7:])

    return build


def twins(m, given):
    def part(inner, value):
        store = memory(inner, "store", 8, 4)
        write(inner, store, value[0], value[1:3], value[3:11])
        return Pipeline(inner).local_copy("copy", read(inner, store, value[11:13], "word") + value[13:])

    results = []
    for number in range(3):
        m.submodules[f"lane{number}"] = lane = Block(part)
        m.d.comb += lane.given.eq(given + number)
        results.append(lane.result[:20])
    return Cat(results)


def nested(m, given):
    m.submodules.first, m.submodules.second = blocks = Block(random_logic(8)), Block(random_logic(9))
    m.d.comb += [blocks[0].given.eq(Cat(given[9:], ~given[:9])), blocks[1].given.eq(blocks[0].result)]
    return blocks[1].result


@pytest.mark.parametrize("build", [*map(random_logic, range(4)), twins, nested])
def test_the_logic_is_that_of_yosyss_verilog(build, tmp_path, monkeypatch):
    monkeypatch.setenv("AMARANTH_USE_YOSYS", "builtin")
    (tmp_path / "design.v").write_text(
        convert(Block(build), "ours") + amaranth_verilog(Block(build), "theirs")
    )
    (tmp_path / "bench.v").write_text("""
        module bench;
          reg clk = 0, rst = 0;
          reg [31:0] given = 0;
          wire [255:0] a, b;
          ours ours (.clk(clk), .rst(rst), .given(given), .result(a));
          theirs theirs (.clk(clk), .rst(rst), .given(given), .result(b));
          initial repeat (500) begin
            #1 clk = 1;
            #1 {clk, rst, given} = {1'b0, $random % 20 == 0, $random};
            #1 $display("%h %h", a, b);
          end
        endmodule
    """)
    run_tool("icarus", ["iverilog", "bench.v", "design.v"], tmp_path)
    ours, theirs = zip(
        *map(str.split, run_tool("icarus", ["vvp", "a.out"], tmp_path).splitlines()), strict=True
    )
    assert ours == theirs
    assert len(set(ours)) > 100
    assert "x" not in ours[-1].lower()


def test_identical_modules_are_written_once_and_keep_their_instances_names():
    verilog = convert(Block(twins), "top")
    assert re.findall(r"^module (\S+)", verilog, re.M) == ["top", "top_lane"]
    assert re.findall(r"top_lane (\w+) \(", verilog) == ["lane0", "lane1", "lane2"]


class Halves(Component):
    """Swaps α and Φ.

    synthesis must not take this line for a directive.
    """

    pair: In(8)
    swapped: Out(8)

    def elaborate(self, platform):
        m = Module()
        low, high, spare = Signal.like(self.pair[:4]), Signal(4), Signal()
        m.d.sync += [low.eq(self.pair[4:] ^ spare), high.eq(self.pair[:4]), spare.eq(~spare)]
        m.d.comb += self.swapped.eq(Cat(low + 1, high))
        return m


@pytest.fixture(scope="module")
def halves():
    def build(m, given):
        m.submodules.halves = unit = Halves()
        m.d.comb += unit.pair.eq(Cat(given[0] ^ given[1], ~given[:7]))
        return unit.swapped

    return convert(Block(build), "top").partition("endmodule\n")[2]


def test_a_module_starts_with_its_docstring_in_ascii(halves):
    start = "// Swaps alpha and Phi.\n//\n// ... synthesis must not take this line for a directive.\nmodule "
    assert start in halves


def test_ports_and_registers_have_the_names_of_the_source(halves):
    assert re.findall(r"input .* (pair\w*)", halves) == ["pair_bit0", "pair_bits7_1"]
    assert set(re.findall(r"output .* (\w+)", halves)) == {"swapped_bits4_0", "swapped_bits7_5"}
    assert {"low", "high", "spare"} == set(re.findall(r"reg (?:\S+ )?([a-z]+)_? = 0", halves))


def test_a_kept_register_has_every_vendors_spelling():
    verilog = convert(Block(twins), "top")
    spellings = re.search(r"\(\* (.*) \*\)\s+(output )?reg \S+ copy\b", verilog)[1].split(", ")
    assert set(spellings) == {'keep = "true"', "preserve", "dont_merge", "syn_preserve = 1"}


def test_yosys_keeps_copies_of_a_register_apart(tmp_path):
    def copies(m, given):
        p = Pipeline(m)
        return Cat(
            *(p.local_copy(f"kept{n}", given[:4]) for n in "abc"), *(p.register(n, given[4:8]) for n in "ab")
        )

    (tmp_path / "design.v").write_text(convert(Block(copies), "top"))
    run_yowasp(
        "yosys", ["-p", "read_verilog design.v; prep -top top; tee -q -o cells.json stat -json"], tmp_path
    )
    assert json.loads((tmp_path / "cells.json").read_text())["design"]["num_cells_by_type"]["$dff"] == 3 + 1


def test_the_default_build_is_small_and_has_plain_names():
    verilog = core_verilog(Config())
    # The wires between its three contexts, and the first one's own scalar unit, are a fifth of that.
    assert len(package_files(Config(), verilog)["ovalcore.v"].encode()) <= 980_000
    assert set(re.findall(r"\S*\$\w*", re.sub(r"\$(signed|readmemh)\b", "", verilog))) == set()
    assert re.findall(r"(?m)^  (?:in|out)put .*\b(?:t\d+|port_?\d*)\b.*", verilog) == []
    assert re.findall(r"\blike_\w*", verilog) == []
    assert len(re.findall(r"^// .*\nmodule ", verilog, re.M)) == len(re.findall("^module ", verilog, re.M))
    assert verilog.isascii()


def test_the_paper_build_has_no_wire_without_bits():
    assert re.findall(r".*\[-1:0\].*", core_verilog(Config.paper().replace(lanes=1))) == []
