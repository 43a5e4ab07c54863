import json

import pytest

from ovalcore import ToolError
from ovalcore_cli.synth.yowasp import run_yowasp
from ovalcore_hdl.packaging.packing import fold_registers, merge_into_carries


def test_only_a_plain_register_that_alone_reads_a_product_moves_into_its_multiplier(tmp_path):
    (tmp_path / "design.v").write_text("""
        module top (input clk, on, input [7:0] a, b, c, d, e, f, output [15:0] early,
                    output reg [15:0] plain, gated, cleared, shared, falling, set);
          initial {plain, gated, cleared, shared, falling, set} = 1;
          assign early = d * d;
          always @(posedge clk) begin
            {plain, cleared, shared, set} <= {16'(a * a), on ? 16'(c * c) : 16'd0, early, 16'(f * f)};
            if (on) gated <= b * b;
          end
          always @(negedge clk) falling <= e * e;
        endmodule
    """)
    run_yowasp("yosys", ["-p", "read_verilog -sv design.v; synth_ecp5 -top top -json netlist.json"], tmp_path)
    design = json.loads((tmp_path / "netlist.json").read_text())
    top = design["modules"]["top"]
    before = len(top["cells"])
    assert (fold_registers(design), fold_registers(design)) == (1, 0)
    (pins,) = (c["connections"] for c in top["cells"].values() if "REG_OUTPUT_CLK" in c["parameters"])
    assert [pins[f"P{bit}"][0] for bit in range(16)] == top["ports"]["plain"]["bits"]
    assert (pins["CLK0"], len(top["cells"])) == (top["ports"]["clk"]["bits"], before - 16)


@pytest.fixture(scope="module")
def sums(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sums")
    (folder / "design.v").write_text("""
        module top (input s, t, input [7:0] a, b, c, d,
                    output [7:0] either_way, gated, chosen, size, both, seen, shared, output less);
          assign either_way = ({a, 1'b1} + {b ^ {8{s}}, s}) >> 1;
          assign gated = a + (c & {8{t}});
          assign chosen = b + (s ? c : d);
          assign size = (d ^ {8{d[7]}}) + d[7];
          assign both = (s ? a : b) - (t ? c : d);
          assign seen = a & d;
          assign shared = seen + c;
          assign less = (a | b) < c;
        endmodule
    """)
    run_yowasp("yosys", ["-p", "read_verilog design.v; synth_ecp5 -top top -json netlist.json"], folder)
    return folder


def prove_equal(folder, design):
    """By Yosys's own models of the cells."""
    packed = design["modules"]["top"] | {"attributes": {}}
    (folder / "packed.json").write_text(json.dumps({"modules": {"packed": packed}}))
    steps = (
        "read_verilog -D NO_INCLUDES +/lattice/cells_sim_ecp5.v",
        "read_verilog design.v; read_json packed.json",
        "miter -equiv -make_assert top packed miter; hierarchy -top miter; proc; flatten -wb",
        "sat -verify -prove-asserts miter",
    )
    run_yowasp("yosys", ["-p", "; ".join(steps)], folder)


def test_luts_before_a_sum_go_into_its_carry_cells_and_it_stays_the_same(sums):
    design = json.loads((sums / "netlist.json").read_text())
    assert merge_into_carries(design) >= 5 * 7
    assert merge_into_carries(design) == 0
    prove_equal(sums, design)

    carry = next(cell for cell in design["modules"]["top"]["cells"].values() if cell["type"] == "CCU2C")
    carry["parameters"]["INIT1"] = carry["parameters"]["INIT1"].translate(str.maketrans("01", "10"))
    with pytest.raises(ToolError, match="proof did fail"):
        prove_equal(sums, design)
