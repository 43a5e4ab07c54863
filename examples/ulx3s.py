"""Checks a ULX3S against the model on random scenes. docs/board.md says how to load the bitstream."""

import argparse
import os
import sys
from collections.abc import Sequence

import numpy as np

import ovalcore
from ovalcore.scenes import pixel_scene
from ovalcore_cli.options import positive_int


def outcome(points: np.ndarray, config: ovalcore.Config, engine: str) -> str:
    try:
        result = ovalcore.fit(points, tolerance=1.0, config=config, engine=engine)
    except ovalcore.FitError as error:
        return f"no ellipse: {error}"
    return f"{result.status}: {result.ellipse!r}"


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("port", help="the board's serial port")
    parser.add_argument("config", help="the ovalcore.toml that came with the bitstream")
    parser.add_argument("--frames", type=positive_int, default=20, help="default: 20")
    args = parser.parse_args(argv)
    os.environ["OVALCORE_PORT"] = args.port
    config, equal = ovalcore.Config.load(args.config), 0
    for seed in range(args.frames):
        points = pixel_scene(np.random.default_rng(seed), 100, clutter=0.3).points
        board, model = outcome(points, config, "serial"), outcome(points, config, "fixed")
        print(board if board == model else f"{board}\n  DIFFERS from the model's {model}")
        equal += board == model
    print(f"{equal} of {args.frames} frames equal the model.")
    return int(equal < args.frames)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (ovalcore.InputError, ovalcore.ToolError) as error:
        sys.exit(f"error: {error}")
