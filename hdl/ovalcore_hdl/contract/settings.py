"""The run-time settings as a bundle of wires."""

from typing import Any

from amaranth import Module, Signal, Value
from amaranth.lib.wiring import Out, Signature

from ovalcore.config import Config
from ovalcore.contract.settings import setting_table


def settings_signature(config: Config) -> Signature:
    """A port for each row of `setting_table`, which says what it means."""
    return Signature({name: Out(setting.width) for name, setting in setting_table(config).items()})


def capture(m: Module, when: Value, source: Any, target: Any, **replaced: Value) -> None:
    """Makes `target` show the settings that `source` had at the last `when`, or `replaced` had."""
    for name in source.signature.members:
        kept = Signal(len(getattr(source, name)), name=f"kept_{name}", reset_less=True)
        with m.If(when):
            m.d.sync += kept.eq(replaced.get(name, getattr(source, name)))
        m.d.comb += getattr(target, name).eq(kept)
