"""One module for each command, found by `main`.

A module has `add_arguments(parser)` and `run(args) -> int`, and its docstring is its help.
Every module is imported to build `--help`, so heavy imports belong inside `run`.
"""
