"""The video front end as both sides see it: its keys, its settings, and the records that it sends."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntFlag
from typing import NamedTuple

from ..contract.register import Setting

SUBJECTS = ("scene", "pupil")
POLARITIES = ("any", "dark", "light")  # of the inside; the position is the value of the register
LEAST_SIDE, MOST_SIDE = 32, 2048
LEAST_RADIUS, MOST_RADIUS = 2, 1000
MOST_ANSWERS, MOST_GLINTS = 1000, 4
LEAST_PIXEL_BITS, MOST_PIXEL_BITS = 8, 12
MOST_BINNING = 2
MOST_FIT_CYCLES = 2**24 - 1
SUBPIXEL_BITS = 4  # of an edge point, and so of the solver's coordinates
FINER_BITS = 1  # than the eighths of a pixel that the solver's registers count in
LENGTH_FRACTION, ANGLE_FRACTION, SHARE_FRACTION = 13, 25, 8
MOST_QUEUED_WORDS = 16_384
SENSOR_CHOICES = {
    "frame_active": ("high", "low"),
    "line_active": ("high", "low"),
    "clock_edge": ("rising", "falling"),
    "byte": ("every", "first", "second"),
}


@dataclass(frozen=True)
class Sensor:
    """The `[video.sensor]` table: a parallel sensor's pins replace `s_axis`. See docs/integration.md."""

    frame_active: str = "high"
    line_active: str = "high"
    clock_edge: str = "rising"
    byte: str = "every"  # or one of each two
    clock_mhz: float = 27.0  # for the constraints
    buffer: int = 16  # pixels, in the crossing


@dataclass(frozen=True)
class Video:
    """The `[video]` table of a configuration. docs/camera.md lists the keys."""

    subject: str = "scene"
    max_width: int = 1280
    max_height: int = 1024
    blur: int = 7  # taps of the binomial filter
    max_edges: int = 8192
    max_arcs: int = 512
    fit_cycles: int = 1  # the reset value of that register
    pixel_bits: int = 8
    merged_stages: int = 1  # of the pipelines, in one cycle
    # The reset values of the other registers, as their words. None leaves the subject's own.
    width: int | None = None
    height: int | None = None
    roi_left: int | None = None
    roi_top: int | None = None
    roi_right: int | None = None
    roi_bottom: int | None = None
    polarity: int | str | None = None  # also by its name
    least_radius: int | None = None
    most_radius: int | None = None
    least_ratio: int | None = None
    limit: int | None = None
    effort: int | None = None
    edge_floor: int | None = None
    edge_margin: int | None = None
    binning: int | None = None
    tracking: int | None = None
    glints: int | None = None
    glint_level: int | None = None
    records_to_bus: int | None = None
    keep_latest: int | None = None
    time_stamps: int | None = None
    queue: int = 0  # packets
    sensor: Sensor | None = None

    @property
    def seeks_pupil(self) -> bool:
        return self.subject == "pupil"

    @property
    def data_bits(self) -> int:
        """Of TDATA, which is whole bytes. A pixel is at its low end."""
        return -(-self.pixel_bits // 8) * 8

    @property
    def most_answers(self) -> int:
        """A queue has room for as many as `limit` is at reset."""
        return 1 if self.seeks_pupil else (self.queue and self.limit) or MOST_ANSWERS

    @property
    def packet_words(self) -> int:
        """Of the longest packet."""
        return RECORD_WORDS * (self.most_answers + MOST_GLINTS * self.seeks_pupil + 1)

    @property
    def queue_cycles(self) -> int:
        """The most by which the queue delays the end of a packet, if the reader takes it at once."""
        return 3 * self.packet_words + 4 if self.queue else 0

    @property
    def most_gathered(self) -> int:
        """The points that a scan can gather for a fit."""
        return max(self.max_edges // 8, 512)

    @property
    def most_runs(self) -> int:
        """The runs of bright pixels that are kept for the glints."""
        return min(self.max_edges // 4, 512)

    @property
    def opening(self) -> int:
        """The side of the square that a glint must fill to stay in the picture."""
        return 5 if self.seeks_pupil else 1

    @property
    def border(self) -> int:
        """No edge is found this near the picture's side. The filters also lag by this many pixels."""
        return self.opening - 1 + self.blur // 2 + 2


def video_setting_table(video: Video) -> Mapping[str, Setting]:
    """A frame uses the values that these registers have at its first pixel."""
    wide, high, pupil = video.max_width, video.max_height, video.seeks_pupil
    most = video.most_answers
    rows = {
        "width": (min(640, wide), LEAST_SIDE, wide, 0, "Pixels in a line"),
        "height": (min(480, high), LEAST_SIDE, high, 0, "Lines in a frame"),
        "roi_left": (0, 0, wide, 0, "First column in which edges count"),
        "roi_top": (0, 0, high, 0, "First line in which edges count"),
        "roi_right": (wide, 0, wide, 0, "The column after the last one"),
        "roi_bottom": (high, 0, high, 0, "The line after the last one"),
        "polarity": (int(pupil), 0, 2, 0, "0 any, 1 darker inside, 2 lighter inside"),
        "least_radius": (4 if pupil else 3, LEAST_RADIUS, MOST_RADIUS, 0, "Least minor semi-axis, in pixels"),
        "most_radius": (MOST_RADIUS, LEAST_RADIUS, MOST_RADIUS, 0, "Greatest major semi-axis, in pixels"),
        "least_ratio": (90 if pupil else 56, 0, 1 << SHARE_FRACTION, SHARE_FRACTION, "Least b / a"),
        "limit": (most, 1, most, 0, "Most answers for a frame"),
        "effort": (30 if pupil else 6600, 1, 65_535, 0, "Most cycles after the last pixel, in thousands"),
        "fit_cycles": (
            1,
            1,
            MOST_FIT_CYCLES,
            0,
            "The least that a run of the solver is charged against the effort",
        ),
        "edge_floor": (28 if pupil else 52, 0, 127, 3, "log2 of the least slope that is an edge"),
        "edge_margin": (2 if pupil else 8, 0, 31, 3, "log2 of how far an edge must top the median slope"),
        "binning": (0, 0, MOST_BINNING, 0, "log2 of the side of the squares of pixels that are averaged"),
        "tracking": (0, 0, int(pupil), 0, "1 follows the pupil from frame to frame"),
        "glints": (0, 0, MOST_GLINTS * pupil, 0, "Most glints that come with a pupil"),
        "glint_level": (160, 0, 255, 0, "What a glint's pixels exceed, in 256ths of full scale"),
    }
    return {name: _configured(Setting(*row), getattr(video, name)) for name, row in rows.items()}


def output_setting_table(video: Video) -> Mapping[str, Setting]:
    """How packets leave. These apply at once, and the model has no use for them."""
    queued = int(video.queue > 0)
    rows = {
        "records_to_bus": (0, 0, 1, 0, "1 sends packets to the register record, and not to m_axis"),
        "keep_latest": (0, 0, queued, 0, "1 drops stale packets whole, so that a slow reader stalls nothing"),
        "time_stamps": (0, 0, queued, 0, "1 puts the time of its frame in each packet's last word"),
    }
    return {name: _configured(Setting(*row), getattr(video, name)) for name, row in rows.items()}


def _configured(usual: Setting, given: int | str | None) -> Setting:
    if given is None:
        return usual
    return usual._replace(reset=POLARITIES.index(given) if isinstance(given, str) else int(given))


def reset_video_settings(video: Video) -> dict[str, int]:
    return {name: setting.reset for name, setting in video_setting_table(video).items()}


class FrameFlag(IntFlag):
    SHORT_LINE = 1 << 0
    LONG_LINE = 1 << 1
    EARLY_START = 1 << 2
    NO_START = 1 << 3
    CROWDED = 1 << 4
    HURRIED = 1 << 5
    DAMAGED = 1 << 6
    HELD = 1 << 7
    SHUT = 1 << 8
    LOST = 1 << 9
    OVERFLOW = 1 << 10


FRAME_FLAG_MEANINGS = {
    FrameFlag.SHORT_LINE: "TLAST came before the end of a line",
    FrameFlag.LONG_LINE: "a line went on beyond width, and the rest of it was dropped",
    FrameFlag.EARLY_START: "TUSER came before the end of the frame",
    FrameFlag.NO_START: "pixels came between the end of the frame before and TUSER, and were dropped",
    FrameFlag.CROWDED: "there were too many edges, arcs or glints, and some were dropped",
    FrameFlag.HURRIED: "the effort or the room for answers ran out before every arc was tried",
    FrameFlag.DAMAGED: "a program or table in the core's memories has been found blank or damaged",
    FrameFlag.HELD: "in tracking, the pupil was followed from the last frame, with no search",
    FrameFlag.SHUT: "in tracking, a lid seems to cover the pupil that was known",
    FrameFlag.LOST: "in tracking, there is no pupil, and no reason to think that the eye is shut",
    FrameFlag.OVERFLOW: "the sensor's pixels came faster than the core took them, and some were lost",
}
BREAKING_FAULTS = FrameFlag.SHORT_LINE | FrameFlag.EARLY_START | FrameFlag.OVERFLOW  # leave no answers
LATE_FAULTS = FrameFlag.LONG_LINE | FrameFlag.NO_START  # the surplus is dropped, as in AMD's UG934


class Doubt(IntFlag):
    PATCHY = 1 << 0
    RIVALLED = 1 << 1
    FAINT = 1 << 2
    MISFIT = 1 << 3


DOUBT_MEANINGS = {
    Doubt.PATCHY: "too little of the outline has an edge",
    Doubt.RIVALLED: "another ellipse explains this part of the picture about as well",
    Doubt.FAINT: "the outline is too faint or too small for a pupil",
    Doubt.MISFIT: "the outline is another shape than an ellipse, or is pieced together from different curves",
}
GLINT, END, LIGHT, FLAGS_AT = 2, 3, 1 << 2, 4  # in a record's header


class Found(NamedTuple):
    """The record of one ellipse."""

    header: int
    cx: int
    cy: int
    a: int
    b: int
    theta: int
    support: int
    tolerance: int

    @property
    def doubts(self) -> Doubt:
        return Doubt(self.header >> FLAGS_AT)


class Glint(NamedTuple):
    """The record of one glint. Its other words are 0."""

    header: int
    x: int
    y: int
    weight: int


class End(NamedTuple):
    """The record that ends a frame's packet."""

    header: int
    sequence: int
    answers: int
    pages: int
    arcs: int
    fits: int
    spent: int
    time: int

    @property
    def flags(self) -> FrameFlag:
        return FrameFlag(self.header >> FLAGS_AT)


RECORD_WORDS = len(Found._fields)
FOUND_MEANINGS = {
    "header": f"[1:0] 0 ok, 1 weak; [2] lighter inside; [{FLAGS_AT + len(Doubt) - 1}:{FLAGS_AT}] doubts",
    "cx": f"Centre, x, in pixels with {LENGTH_FRACTION} fraction bits",
    "cy": "Centre, y, likewise",
    "a": "Major semi-axis, likewise",
    "b": "Minor semi-axis, likewise",
    "theta": f"Angle of the major axis in radians, from +x toward +y, with {ANGLE_FRACTION} fraction bits",
    "support": f"Share of the outline that has an agreeing edge, with {SHARE_FRACTION} fraction bits",
    "tolerance": "How far from the outline such an edge may be, as a length",
}
GLINT_MEANINGS = {
    "header": f"[1:0] {GLINT}",
    "x": f"Centroid, x, in pixels with {LENGTH_FRACTION} fraction bits",
    "y": "Centroid, y, likewise",
    "weight": "The sum of what its pixels exceed glint_level by",
}
END_MEANINGS = {
    "header": f"[1:0] {END}; [{FLAGS_AT + len(FrameFlag) - 1}:{FLAGS_AT}] the frame's flags",
    "sequence": "Frames since reset, before this one, modulo 2^32",
    "answers": "Ellipses in this packet",
    "pages": "Pages of the edge store that the frame filled",
    "arcs": "Arcs that were kept",
    "fits": "Runs of the solver",
    "spent": "The cycles that were charged against the effort",
    "time": "With time_stamps, the cycles from reset to the frame's first pixel, modulo 2^32; else 0",
}


class Report(NamedTuple):
    """One frame's packet: its ellipses, best first, its glints, likewise, and its end."""

    found: tuple[Found, ...]
    end: End
    glints: tuple[Glint, ...] = ()

    @classmethod
    def from_words(cls, words: Sequence[int]) -> "Report":
        signed = [(int(word) + 2**31) % 2**32 - 2**31 for word in words]
        *records, end = (signed[at : at + RECORD_WORDS] for at in range(0, len(signed), RECORD_WORDS))
        return cls(
            tuple(Found(*record) for record in records if record[0] != GLINT),
            End(*end),
            tuple(Glint(*record[: len(Glint._fields)]) for record in records if record[0] == GLINT),
        )

    @property
    def words(self) -> list[int]:
        """As the unsigned values of TDATA."""
        records = (*self.found, *self.glints, self.end)
        return [word % 2**32 for record in records for word in (*record, *[0] * RECORD_WORDS)[:RECORD_WORDS]]
