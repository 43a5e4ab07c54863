"""Runs the generated Verilog of any build at the simulator's full speed, with no Python in the loop.

A `Script` lists what to do on the core's three buses, and a `Simulation` runs it and gives what came out.
`points` and `pictures` write the usual scripts, and decode the packets.
"""
