"""The ovalcore FPGA core, in Amaranth. docs/design.md is the map."""
