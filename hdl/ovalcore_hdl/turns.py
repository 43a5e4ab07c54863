"""Lends one unit to several contexts in turn."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value

from .pipeline import Pipeline, number_of, select


class Turns:
    """Each of the `asks` is a pulse from one context. When the unit is free, it goes to the context that has
    asked and whose frame is the oldest, until `frees` pulses. `elders` has a word for each context, with a
    bit for every other whose frame came before its own.

    The unit sees `start` GRANT_LATENCY after the request, or after it is freed. With one context, all of
    this is only wires.
    """

    def __init__(
        self, m: Module, name: str, asks: Sequence[Value], frees: Value, elders: Sequence[Value]
    ) -> None:
        self._m, self._p, self._name, self._is_shared = m, Pipeline(m), name, len(asks) > 1
        self.owner: Value = Const(0, 0)  # the number of the context, from a cycle before `start`
        self.granted: Value = Cat(asks)  # that context's bit pulses as it becomes the `owner`
        self.start: Value = asks[0]
        if not self._is_shared:
            return
        # The contexts may lie far apart, so a request is only noted in the cycle that it comes.
        waiting, is_free = Signal(len(asks), name=f"{name}_waiting"), Signal(name=f"{name}_is_free", init=1)
        self.owner = Signal(range(len(asks)), name=f"{name}_owner")
        first = Cat(own & ~(waiting & before).any() for own, before in zip(waiting, elders, strict=True))
        self.granted = self._p.register(f"{name}_granted", Mux(is_free, first, 0), resets=True)
        m.d.sync += [
            waiting.eq(waiting & ~Mux(is_free, first, 0) | Cat(asks)),
            is_free.eq(is_free & ~waiting.any() | frees),
        ]
        with m.If(is_free & waiting.any()):
            m.d.sync += self.owner.eq(number_of(first))
        self.start = self._p.register(f"{name}_start", self.granted.any(), resets=True)
        self._served = self._p.register(f"{name}_served", Cat(self.owner == k for k in range(len(asks))))

    def serves(self, context: int) -> Value:
        """High from this context's `start` until another's."""
        return self._served[context] if self._is_shared else Const(1)

    def chosen(
        self, name: str, values: Sequence[Value], *, resets: bool = False, later: bool = False
    ) -> Value:
        """The owner's value, from its `start`.

        One that may come a cycle `later` is chosen by a copy of the `owner`, which can lie beside the values.
        """
        if not self._is_shared:
            return values[0]
        name = f"{self._name}_{name}"
        owner = self._p.local_copy(f"{name}_owner", self.owner) if later else self.owner
        return self._p.register(name, select(owner, values), resets=resets)

    def connect(self, name: str, bundles: Sequence[Any], target: Any, *, later: bool = False) -> None:
        """Gives each port of `target` the `chosen` one of the same name."""
        columns = zip(*(own.signature.flatten(own) for own in (target, *bundles)), strict=True)
        for (path, _, port), *sources in columns:
            label = "_".join(map(str, (name, *path)))
            values = [value for *_, value in sources]
            self._m.d.comb += port.eq(self.chosen(label, values, resets=path == ("start",), later=later))

    def answer(self, name: str, context: int, pulse: Value) -> Value:
        """The unit's `pulse`, if it is meant for this context. Among several, it comes a cycle later."""
        if not self._is_shared:
            return pulse
        return self._p.register(f"{self._name}_{name}", pulse & self.serves(context), resets=True)
