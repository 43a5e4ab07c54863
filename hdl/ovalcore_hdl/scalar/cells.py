"""Wires the scalar unit's input and output cells to the rest of the core."""

from functools import reduce
from operator import or_

from amaranth import Module, Mux, Signal, Value
from amaranth.lib.wiring import Component, In, Out, Signature

from ovalcore.config import Config
from ovalcore.contract.packet import FIRST_COMPUTED_WORD, WORD_FRACTION, Flag, Packet
from ovalcore.contract.settings import CIRCLE, RATIO_FRACTION, START_WORDS
from ovalcore.contract.sites import LAMBDA_GUARD, LEVEL_FRACTION, ZOOM_FRACTION
from ovalcore.core.network.threshold import HARD, LINEAR
from ovalcore.core.scalar import cells as at
from ovalcore.core.scheduling.scalar.assembler import assemble
from ovalcore.core.scheduling.scalar.isa import REGISTER_BITS, Op

from ..arithmetic import saturated, shape
from ..contract.settings import settings_signature
from ..contract.sizes import LEVEL, ZOOM, Sizes
from ..intake.moments import moment_signature, trim_shape
from ..intake.positions import view_signature
from ..measure.band import OCTAVES
from ..network.network import survey_signature
from ..network.states import write_signature
from ..pipeline import Pipeline, assign, strobe, tap
from ..ports.result_port import word_signature
from ..search.batches import band_signature

_LEVEL_DELAY = 1  # cycles from the choice of a view to its `given_level`


def search_state_signature() -> Signature:
    """What only the `fast` profile's routines read. Each value is steady while a routine reads it."""
    ports = {
        "box_zoom": Out(ZOOM),  # of the first view
        "given_level": Out(LEVEL),  # the user's tolerance, as a level in the winner's view
        "best_band": Out(OCTAVES),  # what `BestBand` chose from the last survey
        # Pulses once the winner's view is chosen: the tolerance becomes `given_level`.
        "resets_tolerance": Out(1),
        "first_step": Out(1),  # the frame has had no settling step yet
        "last_step": Out(1),  # no settling step follows this one
        "from_start": Out(1),  # the conic comes from a start, not from the search
    }
    return Signature(ports)


class Cells(Component):
    """An input is steady from before a routine loads it until the routine ends.

    The outputs from `next_view` to `flags` stand from two cycles after their cell is `written`.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        ports = {
            "clear": In(1),  # a frame is taken: zeroes the origin of `next_view`
            "starts": In(1),  # a routine starts: copies the lanes' conic, so that they may go on
            "settings": In(settings_signature(config)),  # the frame's; steady
            # How many the last survey saw; steady.
            "points": In(Sizes(config).count),
            "view": In(view_signature(config)),  # the view that the conic is in; steady
            "moments": In(moment_signature(config)),  # the sums of a `paper` sweep; steady
            "search": In(search_state_signature()),  # from the `fast` profile's units; steady
            "survey": In(survey_signature(config)),  # what the lanes last found; steady
            "inputs": Out(shape(config.formats.scalar)).array(at.INPUTS_END),  # all of those, as scalar words
            "written": In(write_signature(REGISTER_BITS, config)),  # each result of the scalar unit
            "next_view": Out(view_signature(config)),  # the view that a routine chose
            "trim": Out(trim_shape(config)),  # `paper` leaves points beyond this out of its sums
            "bands": Out(band_signature(config)),  # the levels for the next jobs
            "is_clean": Out(1),  # there is so little clutter that a step may use the sparse octants
            "is_at_rest": Out(1),  # another settling step would change little
            "is_sure": Out(1),  # the whole search need not follow an early stop
            "flags": Out(len(Flag)),  # the flags that the routines raised
            # Each element of the conic, a cycle after it is written.
            "settled": Out(write_signature(3, config)),
            "result": Out(word_signature()),  # each word of the packet, a cycle after it is written
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        self._connect_inputs(m, p)
        self._keep_outputs(m, p)
        return m

    def _connect_inputs(self, m: Module, p: Pipeline) -> None:
        formats, settings, survey = self._config.formats, self.settings, self.survey
        coordinate_fraction = self._config.coordinate_bits - 1

        def word(value: Value, fraction: int) -> Value:
            return value.shift_left(formats.scalar.fraction - fraction)

        counts = {at.POINTS: self.points, **dict(enumerate(survey.counts.inliers, at.INLIERS))}
        counts |= dict(enumerate(survey.counts.histogram, at.HISTOGRAM))
        conic = [
            p.hold(f"conic{k}", tap(value), tap(self.starts)).value for k, value in enumerate(survey.conic)
        ]
        inputs = {
            **{at.ORIGIN_X + axis: word(self.view.origin[axis], coordinate_fraction) for axis in range(2)},
            at.GIVEN_TOLERANCE: word(settings.tolerance, WORD_FRACTION),
            at.IS_LINEAR: (settings.threshold == LINEAR).as_signed(),
            at.APPLIES_STEPS: (settings.settle & settings.threshold.matches(HARD, LINEAR)).as_signed(),
            **{
                cell: saturated(word(value, formats.coefficient.fraction), formats.scalar.width)
                for cell, value in enumerate(conic, at.LANE_CONIC)
            },
        }
        if self._config.parts.start:
            counts |= {at.FITTED: survey.fitted, **dict(enumerate(survey.pattern, at.PATTERN))}
            inputs |= {
                at.IS_CIRCLE: p.register("is_circle", settings.min_ratio == CIRCLE).as_signed(),
                at.ZOOM: word(self.view.zoom, ZOOM_FRACTION),
                at.BOX_ZOOM: word(self.search.box_zoom, ZOOM_FRACTION),
                at.GIVEN_LEVEL: word(self.search.given_level, LEVEL_FRACTION),
                at.IS_FIRST_STEP: self.search.first_step.as_signed(),
                at.IS_LAST_STEP: self.search.last_step.as_signed(),
                at.MIN_RADIUS: word(settings.min_radius, WORD_FRACTION),
                at.MAX_RADIUS: word(settings.max_radius, WORD_FRACTION),
                at.MIN_RATIO: word(settings.min_ratio, RATIO_FRACTION),
                at.BEST_LEVEL: word(self.search.best_band, 0),
                at.IS_FROM_START: self.search.from_start.as_signed(),
                at.HOLD: word(settings.start_hold, 0) if self._config.parts.hold else 0,
                **{
                    cell: word(getattr(settings, name).as_signed(), WORD_FRACTION)
                    for cell, name in enumerate(START_WORDS, at.START)
                },
            }
        else:
            counts[at.COUNT] = self.moments.count
            sums = {
                at.SUM_X: self.moments.x,
                at.SUM_Y: self.moments.y,
                at.SUM_DISTANCE: self.moments.distance,
            }
            inputs |= {cell: word(sum, at.COUNT_FRACTION + coordinate_fraction) for cell, sum in sums.items()}
        inputs |= {cell: word(count, at.COUNT_FRACTION) for cell, count in counts.items()}
        assign(m, self, inputs=[inputs.get(cell, 0) for cell in range(at.INPUTS_END)])

    def _keep_outputs(self, m: Module, p: Pipeline) -> None:
        formats, bits = self._config.formats, self._config.coordinate_bits
        data = p.register("written_word", self.written.data)

        def writing(name: str, cells: range) -> Value:
            return p.register(
                f"writing_{name}", self.written.enable & self.written.address.matches(*cells), resets=True
            )

        def narrowed(fraction: int) -> Value:
            return data.shift_right(formats.scalar.fraction - fraction)

        def keep(port: Signal, cell: int, value: Value) -> Signal:
            kept = Signal(port.shape(), name=f"cell{cell}", reset_less=True)
            with m.If(writing(f"cell{cell}", range(cell, cell + 1))):
                m.d.sync += kept.eq(value)
            m.d.comb += port.eq(kept)
            return kept

        for axis in range(2):
            origin = keep(
                self.next_view.origin[axis], at.NEXT_ORIGIN_X + axis, saturated(narrowed(bits - 1), bits)
            )
            with m.If(self.clear):
                m.d.sync += origin.eq(0)
        keep(self.next_view.zoom, at.NEXT_ZOOM, narrowed(ZOOM_FRACTION))
        keep(self.bands.band, at.BAND_LEVEL, narrowed(LEVEL_FRACTION))
        tolerance = keep(self.bands.tolerance, at.TOLERANCE_LEVEL, narrowed(LEVEL_FRACTION))
        if self._config.parts.start:
            keep(self.bands.outline, at.OUTLINE_LEVEL, narrowed(LEVEL_FRACTION))
            keep(self.is_clean, at.IS_CLEAN, data[-1])
            with m.If(p.at(strobe(self.search.resets_tolerance), _LEVEL_DELAY)):
                m.d.sync += tolerance.eq(self.search.given_level)
        else:
            keep(self.trim, at.TRIM, narrowed(bits - 1))
        if self._config.parts.geometric:
            keep(self.bands.full_weight, at.FULL_WEIGHT_LEVEL, narrowed(LEVEL_FRACTION))
            keep(self.bands.boosts, at.IS_BOOSTED, data[-1])
        if self._config.parts.draws:
            keep(self.is_at_rest, at.IS_AT_REST, data[-1])
            keep(self.is_sure, at.IS_SURE, data[-1])
        floor, width = narrowed(formats.residual.fraction + LAMBDA_GUARD), len(self.bands.lambda_floor)
        beyond = floor[width:].any() | floor[LAMBDA_GUARD:width].all()
        keep(
            self.bands.lambda_floor, at.LAMBDA_FLOOR, Mux(beyond, formats.residual.top << LAMBDA_GUARD, floor)
        )
        written = {
            each.d for each in assemble(self._config).instructions if each.op not in (Op.NOP, Op.START)
        }
        raised = (
            Mux(keep(Signal(name=f"flag{cell}"), cell, data[-1]), flag, 0)
            for cell, flag in enumerate(at.FLAGS, at.TOO_FEW)
            if cell in written
        )
        m.d.comb += self.flags.eq(reduce(or_, raised))

        conic = writing("conic", range(at.CONIC, at.CONIC + 7))
        assign(
            m,
            self.settled,
            enable=conic,
            address=p.register("element", self.written.address - at.CONIC),
            data=data,
        )
        offset = at.RESULT - FIRST_COMPUTED_WORD
        assign(
            m,
            self.result,
            enable=writing("result", range(at.RESULT, offset + len(Packet._fields))),
            index=p.register("word_index", self.written.address - offset),
            data=narrowed(WORD_FRACTION),
        )
