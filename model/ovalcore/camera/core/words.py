"""What the controller can read, write and command: a table for each device, for the model and the RTL."""

from collections.abc import Mapping
from itertools import count

from ...contract.keys import MOST_HOLD
from ...contract.packet import Packet
from ...contract.settings import RATIO_FRACTION
from ..contract import (
    ANGLE_FRACTION,
    FINER_BITS,
    LENGTH_FRACTION,
    SHARE_FRACTION,
    Video,
    video_setting_table,
)
from . import chains, scanner
from .controller.fixed import INTEGER, Q, unsigned
from .controller.instructions import DEVICE_BITS
from .controller.storage import Word

LENGTH, ANGLE, SHARE = Q(LENGTH_FRACTION), Q(ANGLE_FRACTION), Q(SHARE_FRACTION)
STRIDE_FRACTION = 8
SLOT_BITS = 11  # a rank is an arc's merit and then its slot, and 0 when there is no arc left
RESULT_BITS = (len(Packet._fields) - 1).bit_length()

# The cycles for which a command is waited for, if packets are taken at once.
BUS_LATENCY = 2  # to a unit and back
INTAKE_LATENCY = 180  # at most, from a frame's last pixel until `take` is done
SCAN_WAIT = BUS_LATENCY + scanner.SCAN_LATENCY  # and its `work`
CHOOSE_WAIT = BUS_LATENCY + 9  # and one for each arc that it looks at
SEND_WAIT = BUS_LATENCY + scanner.SEND_LATENCY  # and one for each point
RECEIVE_WAIT = BUS_LATENCY + len(Packet._fields)  # for a packet that is ready
SHOW_WAIT = BUS_LATENCY + 1
EMIT_WAIT = BUS_LATENCY + 1

_addresses = count()


def _words(use: str, formats: Mapping[str, Q]) -> dict[str, Word]:
    return {name: Word(next(_addresses), format, use) for name, format in formats.items()}


def _integers(use: str, *names: str) -> dict[str, Word]:
    return _words(use, dict.fromkeys(names, INTEGER))


# The scanner's model finds its query and its tallies at the lowest addresses.
SCANNER = _words("write", scanner.QUERY) | _integers("read", *scanner.TALLIES) | _integers("command", "scan")
# `take` waits for a frame, and `release` gives its memory back. A broken one has only the first two words.
FRAME = _integers("read", "faults", "sequence", "crowded", "pages", "arcs")
FRAME |= _integers("command", "take", "release")
SETTINGS = _words("read", {name: Q(row.fraction) for name, row in video_setting_table(Video()).items()})
# `choose` finds the arc with the highest `rank` below its value, and shows it in ARC.
ARCS = _words("command", {"choose": unsigned(chains.MERIT_BITS + SLOT_BITS + 1)}) | _integers("read", "rank")
_SINES = Q(chains.AMPLITUDE.bit_length())
ARC = _integers("read", "rows") | _words("read", dict.fromkeys(("sines", "sine_sums", "cosines"), _SINES))
ARC |= _integers("read", "columns", "strength", "level", "last_row")
# A fit starts from the ellipse in these words, and `slack` is added to its tolerance. `solve` sends the
# gathered points at that stride, and does not wait for the fit. `receive` does, and shows it in RESULT.
FIT = dict.fromkeys(("cx", "cy", "a", "b"), LENGTH) | {"theta": ANGLE, "slack": unsigned(20, LENGTH_FRACTION)}
FIT |= {"nearness": unsigned(2), "hold": unsigned(MOST_HOLD.bit_length()), "circle": unsigned(1)}
SOLVER = _words("write", FIT) | _integers("command", "receive")
SOLVER |= _words("command", {"solve": unsigned(16, STRIDE_FRACTION)})
# The solver's registers that limit the answers.
LIMITS = _words("read", {"min_radius": LENGTH, "max_radius": LENGTH, "min_ratio": Q(RATIO_FRACTION)})
# `show` puts the run of bright pixels with that index in the five words after `count`.
RUNS = _integers("read", "count", "row", "end", "weight", "moment", "shade") | _integers("command", "show")
RECORDS = _integers("command", "emit", "emit_last")

RESULT_AT = (1 << DEVICE_BITS) - (1 << RESULT_BITS)  # a memory of its own, at the top
assert next(_addresses) <= RESULT_AT, "the devices have too many words"
_FITTED = dict.fromkeys(("cx", "cy", "a", "b", "tolerance"), Q(LENGTH_FRACTION + FINER_BITS))
_FITTED |= {"theta": ANGLE}
RESULT = {
    name: Word(RESULT_AT + i, _FITTED.get(name, INTEGER), "read") for i, name in enumerate(Packet._fields)
}

TABLES = {
    "scanner": SCANNER,
    "frame": FRAME,
    "settings": SETTINGS,
    "arcs": ARCS,
    "arc": ARC,
    "solver": SOLVER,
    "limits": LIMITS,
    "runs": RUNS,
    "records": RECORDS,
    "result": RESULT,
}
