"""What Yosys would make of a design, block by block, from Amaranth's netlist and in a few seconds."""
