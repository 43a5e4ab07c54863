"""The figures that end a run, in memory that does not grow with it."""

import math
from collections import Counter, deque
from itertools import accumulate

from ovalcore.camera.host.samples import Sample

_STATUSES = ("ok", "weak", "blink", "lost")


class Summary:
    def __init__(self) -> None:
        self.statuses: Counter[str] = Counter()
        self.blinks = 0  # each lasts until the next ok frame
        self._is_shut = False
        self._recent: deque[tuple[int, complex]] = deque(maxlen=3)  # the index and the centre of ok frames
        self._bends: Counter[float] = Counter()  # to three digits

    @property
    def frames(self) -> int:
        return self.statuses.total()

    def add(self, sample: Sample) -> None:
        self.statuses[sample.status] += 1
        self.blinks += sample.blink and not self._is_shut
        self._is_shut = sample.blink or (self._is_shut and sample.status != "ok")
        if sample.pupil and sample.status == "ok":
            self._recent.append((sample.index, complex(sample.pupil.cx, sample.pupil.cy)))
            if len(self._recent) == 3 and self._recent[0][0] == sample.index - 2:
                first, second, third = (centre for _, centre in self._recent)
                self._bends[float(f"{abs(first - 2 * second + third):.3g}")] += 1

    @property
    def jitter(self) -> float | None:
        """The median second difference of the centre, in pixels. A steady movement adds nothing to it."""
        bends, half = sorted(self._bends), math.ceil(self._bends.total() / 2)
        counts = accumulate(self._bends[bend] for bend in bends)
        return next((bend for bend, count in zip(bends, counts, strict=True) if count >= half), None)

    def text(self) -> str:
        shares = ", ".join(f"{self.statuses[name] / self.frames:.1%} {name}" for name in _STATUSES)
        jitter = "unknown" if self.jitter is None else f"{self.jitter:.2g} px"
        return f"frames  {self.frames}: {shares}\nblinks  {self.blinks}\njitter  {jitter}"
