"""Fits the rim of a cup in a photograph on the generated Verilog, and compares the result with the model's.

The photograph is scikit-image's `coffee`, by Rachel Michetti (CC0).
"""

import sys

import skimage.data

import ovalcore
from ovalcore.plot import plot_fit, save_figure

REGION = (160, 5, 420, 215)
FIELDS = ("cx", "cy", "a", "b", "theta", "status")


def main(picture: str) -> int:
    photograph = skimage.data.coffee()
    points = ovalcore.edge_points(photograph, roi=REGION)
    print(f"Fitting {len(points)} edge points. The first run compiles for a minute or two.", flush=True)
    core = ovalcore.fit(points, tolerance=1.0, engine="verilator")
    model = ovalcore.fit(points, tolerance=1.0, engine="fixed")

    print(f"{'':8}{'Verilator':24}model")
    for name in FIELDS:
        print(f"{name:8}{getattr(core, name)!s:24}{getattr(model, name)}")
    equal = all(getattr(core, name) == getattr(model, name) for name in FIELDS)
    print(f"The Verilog {'matches' if equal else 'DIFFERS FROM'} the model, and took {core.cycles} cycles.")

    title = "Fitted by the Verilog, in simulation (photograph: Rachel Michetti, CC0)"
    figure = plot_fit(points, core.ellipse, core.inliers, image=photograph, roi=REGION, title=title)
    save_figure(figure, picture)
    print(f"Saved {picture}")
    return int(not equal)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1] if len(sys.argv) > 1 else "demo.png"))
    except (ovalcore.InputError, ovalcore.ToolError) as error:
        sys.exit(f"error: {error}")
