"""The two views of a frame, and the levels that follow from each one's zoom."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import Component, In, Out, Signature

from ovalcore.config import Config
from ovalcore.contract.packet import length_fraction
from ovalcore.contract.settings import CIRCLE, RATIO_FRACTION
from ovalcore.contract.sites import LEVEL_FRACTION, ZOOM_FRACTION
from ovalcore.contract.tables import FINE_LOG_FRACTION
from ovalcore.core.measure import limits
from ovalcore.core.search import views as model

from ..arithmetic import less, within
from ..contract.settings import settings_signature
from ..contract.sizes import LEVEL
from ..intake.positions import view_signature
from ..logarithms import mended_log2, rough_log2
from ..measure.limits import limit_signature
from ..pipeline import Pipeline, Tap, assign, select, tap

_TO_LEVELS, _TO_FINE = ZOOM_FRACTION - LEVEL_FRACTION, FINE_LOG_FRACTION - ZOOM_FRACTION


def view_levels_signature() -> Signature:
    """The user's lengths, as levels in each view. They are steady through a batch that reads them."""
    ports = {
        "gain": Out(LEVEL),  # how much further the second view zooms in than the first
        "least_reach": Out(LEVEL).array(2),  # for each view, the least reach that a score may have
        "floor": Out(LEVEL).array(2),  # for each view, the level below which a point gains no more
        "limits": Out(limit_signature()),  # on an ellipse's size and shape
    }
    return Signature(ports)


class Views(Component):
    """A view is a centre and a zoom. A build without the search has only `circle`."""

    def __init__(self, config: Config) -> None:
        self._config = config
        ports = {
            # The frame's; a change reaches the outputs within 16 cycles.
            "settings": In(settings_signature(config)),
            "box": In(view_signature(config)),  # view 0, around the frame's box
            "circle": In(view_signature(config)),  # view 1, around the best circle or the start
            "view": In(1),  # chooses one of the two
            "shown": Out(view_signature(config)),  # the chosen view, a cycle after `view`
            "tolerance": Out(LEVEL),  # the user's tolerance as a level in it, with `shown`
            "levels": Out(view_levels_signature()),  # for both views, within 12 cycles of a change to either
        }
        super().__init__(ports)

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
        zoom, turn = tap(self.circle.zoom), Signal()
        if searches:  # the views take turns in the same logic
            m.d.sync += turn.eq(~turn)
            zoom = tap(p.register("own_zoom", select(turn, [v.zoom for v in views])), 1)

        def each_view(name: str, source: Tap) -> list[Value]:
            turns = (Tap(turn == (v + source.time) % 2, source.time, "turn") for v in range(len(views)))
            return [p.hold(f"{name}{v}", source, own).value for v, own in enumerate(turns)]

        fine = p.stage("fine", lambda zoom: (length + zoom).shift_right(_TO_LEVELS), zoom)
        level = within(p, "level", fine, model.LEAST_LEVEL, model.MOST_LEVEL)
        tolerance = select(view, each_view("tolerance", level)) if searches else level.value
        m.d.sync += self.tolerance.eq(Mux(given, tolerance, model.NOMINAL_LEVEL))
        origin = [p.register(f"origin{k}", select(view, [v.origin[k] for v in views])) for k in range(2)]
        assign(m, self.shown, origin=origin, zoom=p.register("zoom", select(view, [v.zoom for v in views])))
        if searches:
            offsets = {"least_reach": model.LEAST_REACH_OVER_TOLERANCE, "floor": -model.FLOOR_UNDER_TOLERANCE}
            for name, more in offsets.items():
                wanted = level._replace(value=Mux(given, level.value + more, model.NO_FLOOR))
                assign(m, self.levels, **{name: each_view(name, wanted)})
            for name, limit in self._limits(m, p, zoom, *logarithms).items():
                assign(m, self.levels.limits, **{name: each_view(name, limit)})
            m.d.sync += self.levels.gain.eq((self.circle.zoom - self.box.zoom).shift_right(_TO_LEVELS))
        return m

    def _limits(
        self, m: Module, p: Pipeline, zoom: Tap, low: Value, high: Value, ratio: Value
    ) -> dict[str, Tap]:
        """Those that depend on the view. The last three arguments are logarithms of the settings."""
        settings, fraction, slack = self.settings, length_fraction(self._config), limits.SLACK // 2
        assert 2 * slack == limits.SLACK
        flattest = ratio.shift_left(1) - (2 * RATIO_FRACTION * limits.OCTAVE + limits.SLACK)
        circles = p.register("circles", settings.min_ratio == CIRCLE)
        m.d.sync += self.levels.limits.flattest.eq(Mux(circles, limits.NO_LIMIT, flattest))

        fine = p.stage("fine_zoom", lambda v: mended_log2(v.shift_left(_TO_FINE)).as_signed(), zoom)
        scale = p.stage("scale", lambda v: v - (fraction * limits.OCTAVE + slack), fine)
        has_low = p.register("has_low", settings.min_radius != 0)
        has_high = p.register("has_high", settings.max_radius != 0)
        highest = p.stage(
            "high", lambda v: (v + 2 * slack).shift_left(1), p.stage("high_scaled", lambda v: v + high, scale)
        )
        is_limited = has_high & less(highest.value, limits.LARGEST)
        return {
            "lowest": scale._replace(value=Mux(has_low, (low + scale.value).shift_left(1), limits.NO_LIMIT)),
            "highest": highest._replace(value=Mux(is_limited, highest.value, limits.LARGEST)),
        }

    def _logarithms(self, m: Module, p: Pipeline) -> list[Value]:
        """Of the tolerance, roughly, and of the three limits. They take turns in one unit."""
        turn, names = Signal(2), ("tolerance", "min_radius", "max_radius", "min_ratio")
        m.d.sync += turn.eq(turn + 1)
        chosen = tap(p.register("setting", select(turn, [getattr(self.settings, name) for name in names])), 1)
        rough = rough_log2(p, "rough_level", chosen, FINE_LOG_FRACTION)
        coarse = rough._replace(value=rough.value[_TO_FINE:])
        levels = [coarse, *[p.stage("fine_level", mended_log2, rough)] * 3]
        return [
            p.hold(f"log_{name}", level, Tap(turn == (k + level.time) % len(names), level.time, "turn")).value
            for k, (name, level) in enumerate(zip(names, levels, strict=True))
        ]
