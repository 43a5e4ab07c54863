"""Fits a file of points in the simulated Verilog and in the model, and prints the two answers side by side.

python examples/demo.py examples/rim.csv small
"""

import argparse
import sys

import ovalcore


def main(path: str, config: str) -> int:
    points = ovalcore.read_points(path)
    print(f"Sending {len(points)} points to Verilator. Its first run compiles for a minute.", flush=True)
    core, model = (ovalcore.fit(points, config=config, engine=engine) for engine in ("verilator", "fixed"))

    print(f"{'':8}{'Verilog':>12}{'Model':>12}")
    equal = True
    for name in ("status", "cx", "cy", "a", "b", "theta", "cycles"):
        values = getattr(core, name), getattr(model, name)
        equal &= values[0] == values[1]
        print(f"{name:8}" + "".join(f"{v:12.4f}" if isinstance(v, float) else f"{v:>12}" for v in values))
    print(f"The Verilog {'matches' if equal else 'DIFFERS FROM'} the model.")
    return int(not equal)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("points", help="a file of points")
    parser.add_argument("config", help="a preset or a saved configuration")
    args = parser.parse_args()
    try:
        sys.exit(main(args.points, args.config))
    except (ovalcore.InputError, ovalcore.FitError, ovalcore.ToolError) as error:
        sys.exit(f"error: {error}")
