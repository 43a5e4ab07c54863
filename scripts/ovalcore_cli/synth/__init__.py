"""Synthesis, and place and route, with the YoWASP builds of Yosys and nextpnr."""
