"""The two views of a frame, and the levels that follow from each one's zoom."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import Component, In, Out, Signature

from ovalcore.config import Config
from ovalcore.contract.packet import length_fraction
from ovalcore.contract.settings import CIRCLE, RATIO_FRACTION
from ovalcore.contract.sites import LEVEL_FRACTION, ZOOM_FRACTION
from ovalcore.contract.tables import FINE_LOG_FRACTION
from ovalcore.core.measure import limits
from ovalcore.core.search import views as model

from ..arithmetic import fine_log2, mended_log2, rough_log2, within
from ..contract.settings import settings_signature
from ..contract.sizes import LEVEL
from ..intake.positions import view_signature
from ..measure.limits import limit_signature
from ..pipeline import Pipeline, Tap, drive, select, tap

_TO_LEVELS = ZOOM_FRACTION - LEVEL_FRACTION


def view_levels_signature() -> Signature:
    """For each view: the least reach and the floor of a score. `gain` is the second one's extra zoom."""
    return Signature(
        {
            "gain": Out(LEVEL),
            "least_reach": Out(LEVEL).array(2),
            "floor": Out(LEVEL).array(2),
            "limits": Out(limit_signature()),
        }
    )


class Views(Component):
    """`shown` and `tolerance` follow `view` by a cycle, and `levels` follow the views by a dozen.

    The settings take 16 cycles to reach them.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        super().__init__(
            {
                "settings": In(settings_signature(config)),
                "box": In(view_signature(config)),
                "circle": In(view_signature(config)),
                "view": In(1),
                "shown": Out(view_signature(config)),
                "tolerance": Out(LEVEL),
                "levels": Out(view_levels_signature()),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        settings, searches = self.settings, self._config.parts.draws
        views = (self.box, self.circle) if searches else (self.circle,)
        view = self.view if searches else Cat()

        given = p.register("given", settings.tolerance != 0)
        if searches:
            length, *logarithms = self._logarithms(m, p)
        else:
            length = rough_log2(p, "log_tolerance", tap(settings.tolerance), ZOOM_FRACTION).value
        offset = (model.MITCHELL_SHORTFALL << _TO_LEVELS) - (length_fraction(self._config) << ZOOM_FRACTION)
        length = p.register("tolerance_length", length + offset)
        levels = []
        for v, each in enumerate(views):
            fine = tap(p.register(f"fine{v}", (length + each.zoom).shift_right(_TO_LEVELS)))
            levels.append(within(p, f"tolerance{v}", fine, model.LEAST_LEVEL, model.MOST_LEVEL).value)
        m.d.sync += self.tolerance.eq(Mux(given, select(view, levels), model.NOMINAL_LEVEL))
        origin = [p.register(f"origin{k}", select(view, [v.origin[k] for v in views])) for k in range(2)]
        drive(m, self.shown, origin=origin, zoom=p.register("zoom", select(view, [v.zoom for v in views])))
        if searches:
            self._rank_by(m, p, given, levels, *logarithms)
        return m

    def _rank_by(
        self,
        m: Module,
        p: Pipeline,
        given: Value,
        tolerances: list[Value],
        low: Value,
        high: Value,
        ratio: Value,
    ) -> None:
        """The `levels` that the search needs. The last three are logarithms of the limits."""
        settings, levels, fraction = self.settings, self.levels, length_fraction(self._config)
        has_low, has_high = (
            p.register("has_low", settings.min_radius != 0),
            p.register("has_high", settings.max_radius != 0),
        )
        for v, (view, level) in enumerate(zip((self.box, self.circle), tolerances, strict=True)):
            m.d.sync += [
                levels.least_reach[v].eq(
                    Mux(given, level + model.LEAST_REACH_OVER_TOLERANCE, model.NO_FLOOR)
                ),
                levels.floor[v].eq(Mux(given, level - model.FLOOR_UNDER_TOLERANCE, model.NO_FLOOR)),
            ]

            mantissa = fine_log2(
                p, f"log_mantissa{v}", Tap(Cat(view.zoom[:ZOOM_FRACTION], Const(1)), 0, "mantissa")
            )
            octaves = p.register(
                f"octaves{v}", view.zoom.shift_right(ZOOM_FRACTION) - (ZOOM_FRACTION + fraction)
            )
            scale = p.register(f"scale{v}", mantissa.value + octaves.shift_left(FINE_LOG_FRACTION))
            lowest = p.register(f"low{v}", low + scale).shift_left(1) - limits.SLACK
            highest = p.register(
                f"high_slack{v}", p.register(f"high{v}", high + scale).shift_left(1) + limits.SLACK
            )
            m.d.sync += [
                levels.limits.lowest[v].eq(Mux(has_low, lowest, limits.NO_LIMIT)),
                levels.limits.highest[v].eq(
                    Mux(has_high & (highest < limits.LARGEST), highest, limits.LARGEST)
                ),
            ]
        flattest = ratio.shift_left(1) - (2 * RATIO_FRACTION * limits.OCTAVE + limits.SLACK)
        circles = p.register("circles", settings.min_ratio == CIRCLE)
        m.d.sync += [
            levels.limits.flattest.eq(Mux(circles, limits.NO_LIMIT, flattest)),
            levels.gain.eq((self.circle.zoom - self.box.zoom).shift_right(_TO_LEVELS)),
        ]

    def _logarithms(self, m: Module, p: Pipeline) -> list[Value]:
        """Of the tolerance, roughly, and of the three limits. They take turns in one unit."""
        names, turn = ("tolerance", "min_radius", "max_radius", "min_ratio"), Signal(2)
        m.d.sync += turn.eq(turn + 1)
        chosen = tap(p.register("setting", select(turn, [getattr(self.settings, name) for name in names])), 1)
        rough = rough_log2(p, "rough_level", chosen, FINE_LOG_FRACTION)
        coarse = rough._replace(value=rough.value[FINE_LOG_FRACTION - ZOOM_FRACTION :])
        levels = [coarse, *[mended_log2(p, "fine_level", rough)] * 3]
        return [
            p.hold(f"log_{name}", level, Tap(turn == (k + level.time) % len(names), level.time, "turn")).value
            for k, (name, level) in enumerate(zip(names, levels, strict=True))
        ]
