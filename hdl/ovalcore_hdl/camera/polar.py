"""A vector's length and direction, by a pipelined CORDIC."""

from amaranth import Cat, Mux, Value

from ovalcore.camera.core.polar import GUARD_BITS, ROTATIONS, ROUNDING, TURN

from ..arithmetic import add_or_subtract, negated_if
from ..pipeline import Pipeline, Tap

ANGLE_BITS = (TURN - 1).bit_length()


def polar(p: Pipeline, name: str, x: Tap, y: Tap) -> tuple[Tap, Tap]:
    """Of two signed values of one width. The length, times the gain, is one bit wider."""
    half = (TURN << GUARD_BITS) // 2

    def flipped(value: Value, by: Value) -> Value:
        return negated_if(Cat(value, value[-1].replicate(2)), by[-1]).as_signed()

    x = p.later(x, max(x.time, y.time))
    angle = p.stage(f"{name}_angle", lambda x: Mux(x[-1], half + ROUNDING, ROUNDING), x)
    x, y = p.stage(f"{name}_x", flipped, x, x), p.stage(f"{name}_y", flipped, y, x)
    for i, step in enumerate(ROTATIONS):

        def turned(angle: Value, y: Value, step: int = step) -> Value:
            return (angle + Mux(y[-1], 2 * half - step, step))[: ANGLE_BITS + GUARD_BITS]

        x, y, angle = (
            p.stage(f"{name}_x{i}", lambda x, y, i=i: add_or_subtract(x, y.shift_right(i), y[-1]), x, y),
            p.stage(f"{name}_y{i}", lambda x, y, i=i: add_or_subtract(y, x.shift_right(i), ~y[-1]), x, y),
            p.stage(f"{name}_angle{i}", turned, angle, y),
        )
    return x._replace(value=x.value[:-1]), angle._replace(value=angle.value[GUARD_BITS:])


def within(difference: Value, angle: Value | int) -> Value:
    """Whether a difference of directions, modulo a turn, is no more than `angle` either way."""
    signed = difference[:ANGLE_BITS].as_signed()
    return (signed <= angle) & (signed >= -angle)
