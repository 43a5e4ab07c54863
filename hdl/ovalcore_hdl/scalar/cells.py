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
from ovalcore.core.timing.assembler import assemble
from ovalcore.core.timing.isa import REGISTER_BITS, Op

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

ADOPT_TIME = 1


def search_state_signature() -> Signature:
    """What only the `fast` profile's routines read. After `adopts`, the tolerance is the `given_level`."""
    return Signature(
        {
            "box_zoom": Out(ZOOM),
            "given_level": Out(LEVEL),
            "best_band": Out(OCTAVES),
            "adopts": Out(1),
            "first_step": Out(1),
            "from_start": Out(1),
        }
    )


class Cells(Component):
    """An output holds the last value that was `written` to its cell. `clear` zeroes the next origin.

    A routine sees the conic that the lanes had when it `starts`, so they may go on meanwhile.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        super().__init__(
            {
                "clear": In(1),
                "starts": In(1),
                "settings": In(settings_signature(config)),
                "points": In(Sizes(config).count),
                "view": In(view_signature(config)),
                "moments": In(moment_signature(config)),
                "search": In(search_state_signature()),
                "survey": In(survey_signature(config)),
                "inputs": Out(shape(config.formats.scalar)).array(at.INPUTS_END),
                "written": In(write_signature(REGISTER_BITS, config)),
                "next_view": Out(view_signature(config)),
                "trim": Out(trim_shape(config)),
                "bands": Out(band_signature(config)),
                "is_clean": Out(1),
                "flags": Out(len(Flag)),
                "settled": Out(write_signature(3, config)),
                "result": Out(word_signature()),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        self._feed(m, p)
        self._watch(m, p)
        return m

    def _feed(self, m: Module, p: Pipeline) -> None:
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
            counts |= dict(enumerate(survey.pattern, at.PATTERN))
            inputs |= {
                at.IS_CIRCLE: p.register("is_circle", settings.min_ratio == CIRCLE).as_signed(),
                at.ZOOM: word(self.view.zoom, ZOOM_FRACTION),
                at.BOX_ZOOM: word(self.search.box_zoom, ZOOM_FRACTION),
                at.GIVEN_LEVEL: word(self.search.given_level, LEVEL_FRACTION),
                at.IS_FIRST_STEP: self.search.first_step.as_signed(),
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

    def _watch(self, m: Module, p: Pipeline) -> None:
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
            with m.If(p.at(strobe(self.search.adopts), ADOPT_TIME)):
                m.d.sync += tolerance.eq(self.search.given_level)
        else:
            keep(self.trim, at.TRIM, narrowed(bits - 1))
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
