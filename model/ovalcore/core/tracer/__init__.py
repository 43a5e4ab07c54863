"""Turns the model's Python into a graph of operations, by running it on operations in place of numbers.

`graph` records them. `formulas` stands in for integers and `Logic`, and `routines` for the scalar unit's
`Alu`. The folder `scheduling` then gives each operation its cycle in the RTL.
"""
