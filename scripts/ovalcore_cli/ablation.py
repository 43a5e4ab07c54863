"""What each part of a fit adds. `python -m ovalcore_cli.ablation` prints the tables of the model's README."""

from dataclasses import replace

import numpy as np

from ovalcore import fit
from ovalcore.config import Config, Search, StartStage
from ovalcore.contract.packet import Way
from ovalcore.core.timing.latency import latency, longest_course
from ovalcore.scenes import pixel_scene
from ovalcore_tb import field_scenes as scenes

from .bench.moving import moved
from .bench.timing import is_found

TRIALS = 500
SCENES = {
    "70% clutter": scenes.heavy_clutter,
    "70% clutter, 1,000 points": scenes.dense_clutter,
    "60% arc, 40% clutter": scenes.arc_in_clutter,
    "Pupil under a lid": scenes.pupil_under_a_lid,
    "Thin, in clutter": scenes.thin_in_clutter,
    "Two rings": scenes.two_rings,
    "Several ellipses": scenes.several_ellipses,
    "Small in a wide frame": scenes.small_in_a_wide_frame,
    "Resonator sweep": scenes.swept_resonator,
    "Sensor at rest": scenes.sensor_at_rest,
}
# The network is taken out by giving it no step, so that the starts are ranked and settled as they were drawn.
BUILDS = {
    "Whole search": Config(),
    "No network": Config(stages=tuple(replace(stage, step=1e-9) for stage in Config().stages)),
    "No drawn starts": Config(search=Search(draws=0, guided_draws=0)),
    "No guided draws": Config(search=Search(guided_draws=0)),
    "No second view": Config(search=Search(local_draws=0)),
    "No limit on a cell": Config(search=Search(cell_points=0)),
}
STEPS = (0.02, 0.05, 0.1, 0.2)  # of the minor semi-axis, between the start and the truth
FROM_A_START = {
    "5 passes, 2 settling steps": StartStage(),
    "5 passes, 1 settling": StartStage(settle_steps=1),
    **{f"No passes, {steps} settling": StartStage(passes=0, settle_steps=steps) for steps in (1, 2, 3, 6)},
}
TOLERANCES = (None, 1.0, 2.0, 4.0)  # pixels; a wider one lets a settling step reach further


def held_share(config: Config, step: float, tolerance: float | None) -> float:
    """Of scenes that are half clutter, those whose start gives the right ellipse with no search."""
    rng, held = np.random.default_rng(0), 0
    for _ in range(TRIALS):
        scene = pixel_scene(rng, 100, 0.5)
        result = fit(scene.points, tolerance=tolerance, start=moved(scene.truth, step, rng), config=config)
        held += result.from_start and is_found(result.ellipse.gap(scene.truth), scene)
    return held / TRIALS


def main() -> None:
    print("| Found, % |", " | ".join(BUILDS), "|\n" + "|---" * (len(BUILDS) + 1) + "|")
    for name, make in SCENES.items():
        shares = (scenes.found_share(make, config, TRIALS) for config in BUILDS.values())
        print(f"| {name} |", " | ".join(f"{100 * share:.0f}" for share in shares), "|", flush=True)

    print("\n| Held, % | Cycles |", " | ".join(f"{step:.0%} off" for step in STEPS), "|")
    print("|---" * (len(STEPS) + 2) + "|")
    for name, start in FROM_A_START.items():
        config = Config(start=start)
        cycles = latency(config, 100, course=longest_course(config, way=Way.START)).cycles
        best = (max(held_share(config, step, tolerance) for tolerance in TOLERANCES) for step in STEPS)
        print(f"| {name} | {cycles:,} |", " | ".join(f"{100 * share:.0f}" for share in best), "|", flush=True)


if __name__ == "__main__":
    main()
