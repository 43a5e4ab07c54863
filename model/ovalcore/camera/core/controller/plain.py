"""What a program has as `io` when it runs as plain Python. There its own instructions take no time."""

from .interpreter import UNWRITTEN, Bus


class Io:
    def __init__(self, bus: Bus) -> None:
        self._bus, self._scratch = bus, [UNWRITTEN]

    def cycles(self) -> int:
        """The controller's own since `run` began, without its waiting for commands."""
        return 0

    def cycles_to_end(self) -> int:
        """The most that `run` may yet take, with the `waits` of its commands, until time is next checked."""
        return 0

    def is_short(self, cycles: int) -> bool:
        """The check of the time: whether `cycles` may be too few to go on and still end `run`."""
        return cycles < self.cycles_to_end()

    def repeats(self, most: int) -> None:
        """Bounds the rounds of the loop that it stands in, by what attributes held at the last check."""

    def allocate(self, words: int) -> int:
        self._scratch += [UNWRITTEN] * words
        return len(self._scratch) - words

    def load(self, address: int, offset: int) -> int:
        return _written(self._scratch[self._checked(address, offset)])

    def store(self, address: int, offset: int, value: int) -> None:
        self._scratch[self._checked(address, offset)] = value

    def _checked(self, address: int, offset: int) -> int:
        if not 0 < address < len(self._scratch) - offset:
            raise IndexError(f"{address} is outside the scratch memory")
        return address + offset

    def read(self, address: int) -> int:
        return _written(self._bus.words.item(address))

    def write(self, address: int, value: int) -> None:
        low, high = self._bus.limits[address].tolist()
        if not low <= value <= high:
            raise OverflowError(f"{value} does not fit the device's word {address}")
        self._bus.words[address] = value

    def command(self, address: int, value: int, waits: int) -> None:
        self.write(address, value)
        self._bus.command(address, int(value))


def _written(word: int) -> int:
    if word == UNWRITTEN:
        raise LookupError("a word is read that has not been written")
    return word
