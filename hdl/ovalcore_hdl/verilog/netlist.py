"""A Verilog module as nets, and statements that are kept as text."""

import re
from collections import Counter
from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import dataclass, field

IDENTIFIER = r"(?:\\\S+ |[A-Za-z_][\w$]*)"
# Skips strings, attributes, the digits of a number, and system functions.
_MENTION = re.compile(rf"\"[^\"\n]*\"|\(\* .*? \*\)|(?<![\w'$`]){IDENTIFIER}")
# Stands for the module's name, which is settled last.
OWN_NAME = "@module@"
# Every `always @*` reads this register, so that it runs once at the start of a simulation.
TIME_ZERO = "time_zero"


@dataclass
class Net:
    """A wire, a register, or with `depth` a memory. `value` drives a wire, and starts a register."""

    kind: str = "wire"
    width: int = 1
    signed: bool = False
    direction: str = ""
    value: str = ""
    depth: int = 0
    attributes: dict[str, str] = field(default_factory=dict)


@dataclass
class Instance:
    module: str
    name: str
    parameters: str
    connections: dict[str, str]


@dataclass
class Update:
    """The statements that give one register its next value."""

    clock: str
    register: str
    text: str


@dataclass
class Definition:
    name: str
    nets: dict[str, Net] = field(default_factory=dict)
    updates: list[Update] = field(default_factory=list)
    statements: list[str] = field(default_factory=list)
    instances: list[Instance] = field(default_factory=list)
    description: str = ""
    wanted_names: dict[str, str] = field(default_factory=dict)  # for some of the nets that are numbered

    def texts(self) -> Iterator[str]:
        """Everything that can mention a net."""
        yield from (net.value for net in self.nets.values())
        yield from (f"{update.clock} {update.text}" for update in self.updates)
        yield from self.statements
        yield from (text for instance in self.instances for text in instance.connections.values())

    def mention_counts(self) -> Counter[str]:
        return Counter(name for text in self.texts() for name in mentions(text))

    def edit(self, change: Callable[[str], str]) -> None:
        for net in self.nets.values():
            net.value = change(net.value)
        for update in self.updates:
            update.clock, update.register, update.text = map(change, vars(update).values())
        self.statements = list(map(change, self.statements))
        for instance in self.instances:
            instance.connections = {port: change(text) for port, text in instance.connections.items()}

    def rename(self, names: Mapping[str, str]) -> None:
        self.edit(lambda text: substituted(text, names))
        self.nets = {names.get(name, name): net for name, net in self.nets.items()}


def mentions(text: str) -> list[str]:
    return _MENTION.findall(text)


def substituted(text: str, replacements: Mapping[str, str]) -> str:
    return _MENTION.sub(lambda found: replacements.get(found[0], found[0]), text)


def is_temporary(name: str) -> bool:
    """Amaranth numbers the result of each operator, and Yosys those that it adds."""
    return bool(re.fullmatch(r"\\\$(auto\$\S*\$)?\d+ ", name))


def unused_name(stem: str, taken: Container[str]) -> str:
    name, number = stem, 1
    while name in taken:
        number += 1
        name = f"{stem}_{number}"
    return name
