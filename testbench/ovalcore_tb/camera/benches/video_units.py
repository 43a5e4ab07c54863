"""The units of the video front end, each against its model."""

from collections.abc import AsyncIterator, Mapping
from typing import Any

import numpy as np
from amaranth import Fragment
from amaranth.lib import data
from amaranth.lib.wiring import In

from ovalcore.camera.contract import MOST_BINNING, reset_video_settings
from ovalcore.camera.core import chains, edges, scanner, store
from ovalcore.camera.core.binning import binned
from ovalcore.camera.core.controller.plain import Io
from ovalcore.camera.core.devices import Devices
from ovalcore.camera.core.filters import slopes
from ovalcore.camera.core.framing import TLAST, TUSER, beats_of, cut
from ovalcore.camera.core.intake import take_in
from ovalcore.camera.core.program import constants_for
from ovalcore.camera.core.program.outline import FINE, Outline
from ovalcore.camera.core.words import ANGLE, LENGTH, LIMITS, SLOT_BITS, STRIDE_FRACTION
from ovalcore.contract.packet import Packet
from ovalcore_hdl.camera.chains import RANK_BITS, arc_layout
from ovalcore_hdl.camera.glints import run_layout
from ovalcore_hdl.camera.raster import MARKS
from ovalcore_hdl.camera.store import GROUP_LATENCY, POINT_LATENCY, page_layout, point_layout

from ...benches.common import CONFIG, Unit, bench_test, expect, random_numbers, start_clock
from ..stimulus import deepened, malformed, random_picture
from ..units import VideoUnits

assert CONFIG.video is not None
VIDEO = CONFIG.video
SETTINGS = reset_video_settings(VIDEO)
WIDTH, HEIGHT = (min(2 * VIDEO.border + 34, most) for most in (VIDEO.max_width, VIDEO.max_height))
LONGEST_LATENCY = 80
_EDGE = ("column", "row", "x", "y", "normal", "strength", "level", "softness", "stored", "linked")


_UNITS = VideoUnits(CONFIG)
Fragment.get(_UNITS, None)  # or Amaranth warns that it was never used


async def _reset(dut: Any, name: str, **inputs: Any) -> Unit:
    """Every input of every unit starts at 0, unless it is named."""
    for path, member, _ in _UNITS.signature.flatten(_UNITS):
        if member.flow == In:
            dut["__".join(map(str, path))].value = 0
    unit, dut.rst.value = Unit(dut, name), 1
    unit.set(**inputs)
    start_clock(dut.clk)
    await unit.idle(LONGEST_LATENCY)
    dut.rst.value = 0
    return unit


def _marks(column: int, row: int, bank: int = 0, width: int = WIDTH) -> int:
    inside = min(column, row) >= 2 * VIDEO.border
    fields = {"first": column == row == 0, "starts_line": column == 0, "inside": inside, "bank": bank}
    return MARKS.const(fields | {"roomy": column + edges.LINK_REACH < width}).as_bits()


async def _stream(unit: Unit, port: str, planes: Mapping[str, Any], bank: int = 0) -> AsyncIterator[None]:
    """Sends a frame with gaps, and lets it drain. Yields in each cycle."""
    rng = random_numbers()
    for row, column in np.ndindex(HEIGHT, WIDTH):
        values = {f"{port}__{name}": plane[row, column] for name, plane in planes.items()}
        await unit.cycle(**values, **{f"{port}__valid": 1, f"{port}__marks": _marks(column, row, bank)})
        yield
        while rng.random() < 0.1:
            await unit.cycle(**{f"{port}__valid": 0, **{name: rng.integers(1 << 16) for name in values}})
            yield
    for _ in range(LONGEST_LATENCY):
        await unit.cycle(**{f"{port}__valid": 0})
        yield


def _picture(kind: str) -> Any:
    return deepened(random_numbers(), random_picture(random_numbers(), WIDTH, HEIGHT, kind), VIDEO)


def _fur() -> Any:
    """So many runs that the list fills, on ground that darkens down the picture."""
    y, x = np.indices((HEIGHT, WIDTH))
    ground = 150 - 140 * y // HEIGHT + random_numbers().integers(-9, 10, x.shape)
    return deepened(random_numbers(), np.where(x % 4, ground, 250).astype(np.uint8), VIDEO)


def _crests(pixels: Any) -> Any:
    region = np.array([0, 0, WIDTH, HEIGHT])
    return edges.crests(
        *slopes(pixels, VIDEO), VIDEO.border, region, SETTINGS["edge_floor"], SETTINGS["edge_margin"]
    )


async def _send_edges(unit: Unit, pixels: Any, bank: int) -> None:
    found, table = _crests(pixels), np.zeros((HEIGHT * WIDTH, len(_EDGE)), int)
    table[found[:, edges.STEP]] = found[:, edges.COLUMN :]
    planes = dict(zip(_EDGE, table.T.reshape(-1, HEIGHT, WIDTH), strict=True))
    planes["row"], planes["column"] = np.indices((HEIGHT, WIDTH)) - VIDEO.border
    async for _ in _stream(unit, "edges", planes, bank):
        pass
    await unit.idle(3, reading=bank)


def _fields(layout: data.StructLayout, word: int) -> list[int]:
    return [layout.from_bits(word)[name] for name, _ in layout]


@bench_test
async def pixel_port_names_each_fault(dut: Any) -> None:
    rng, size = random_numbers(), {"settings__width": 32, "settings__height": 32}
    unit = await _reset(dut, "pixel_port", **size)
    picture = np.zeros((32, 32), np.uint8)
    beats = np.concatenate([*(malformed(rng, picture) for _ in range(5)), beats_of(picture)])
    heard = []
    for beat in [*beats.tolist(), None, None, None]:
        while True:
            # The closings go straight to the queue, and each frame is released as soon as it waits.
            back = {"closed__closes": unit["pixels__closes"]}
            release = unit["waiting"] and not unit["release"]
            heard += [unit["faults"]] * release
            offered = beat is not None and rng.random() < 0.9
            marks = {"tuser": (beat or 0) & TUSER > 0, "tlast": (beat or 0) & TLAST > 0}
            await unit.cycle(tvalid=offered, release=release, **marks, **back)
            if (offered and unit["tready"]) or (beat is None and rng.random() < 0.02 and not unit["waiting"]):
                break
    expect("the faults", heard, [int(frame.faults) for frame in cut(beats, 32, 32)])


@bench_test
async def binning_averages_squares_and_marks_them(dut: Any) -> None:
    sizes = {"width": WIDTH, "roi_left": 0, "roi_top": 0, "roi_right": WIDTH, "roi_bottom": HEIGHT}
    unit = await _reset(dut, "binning", **{f"settings__{name}": size for name, size in sizes.items()})
    for binning in range(MOST_BINNING + 1):
        pixels = _picture("noise")
        await unit.idle(2, settings__binning=binning)
        got = [
            (unit["binned__grey"], unit["binned__marks"])
            async for _ in _stream(unit, "pixels", {"grey": pixels})
            if unit["binned__valid"]
        ]
        wanted = binned(pixels, binning)
        marks = [_marks(column, row, width=WIDTH >> binning) for row, column in np.ndindex(wanted.shape)]
        expect(f"squares of side {1 << binning}", got, np.c_[wanted.ravel(), marks])


@bench_test
async def bright_runs_are_listed(dut: Any) -> None:
    unit = await _reset(dut, "runs", level=SETTINGS["glint_level"])
    for number, kind in enumerate(("ripples", "blocks", "fur")):
        bank, pixels = number % 2, _fur() if kind == "fur" else _picture(kind)
        async for _ in _stream(unit, "pixels", {"grey": pixels}, bank):
            pass
        await unit.idle(3, reading=bank)
        runs = take_in(pixels, VIDEO, SETTINGS | {"tracking": 1}).runs
        assert len(runs), f"the {kind} have no run"
        expect("the count", unit["count"], len(runs))
        for index, run in enumerate(runs):
            await unit.idle(3, index=index)
            expect(f"run {index}", _fields(run_layout(VIDEO), unit["run"]), run)


@bench_test
async def filters_give_the_slopes(dut: Any) -> None:
    unit, lag = await _reset(dut, "filters"), 2 * VIDEO.border - 2
    for inverts, kind in enumerate(("blocks", "noise")):
        pixels = _picture(kind)
        unit.set(inverts=inverts)
        got = [
            (unit.signed("slopes__gx"), unit.signed("slopes__gy"), unit["slopes__level"])
            async for _ in _stream(unit, "pixels", {"grey": pixels})
            if unit["slopes__valid"]
        ]
        expect(
            kind,
            np.reshape(got, (HEIGHT, WIDTH, 3))[lag:, lag:],
            np.dstack(slopes(pixels, VIDEO, bool(inverts) and VIDEO.seeks_pupil)),
        )


@bench_test
async def edges_are_the_crests(dut: Any) -> None:
    unit = await _reset(dut, "edges", floor=SETTINGS["edge_floor"], margin=SETTINGS["edge_margin"])
    for kind in ("blocks", "disc"):
        pixels = _picture(kind)
        planes = (np.pad(plane, (2 * VIDEO.border - 2, 0)) for plane in slopes(pixels, VIDEO))
        got = np.array(
            [
                [unit[f"edges__{name}"] for name in _EDGE]
                async for _ in _stream(unit, "slopes", dict(zip(("gx", "gy", "level"), planes, strict=True)))
                if unit["edges__valid"] and (unit["edges__stored"] or unit["edges__linked"])
            ]
        ).reshape(-1, len(_EDGE))
        wanted = _crests(pixels)[:, edges.COLUMN :]
        for table in (got, wanted):  # only a stored edge has a place and a softness
            for name in ("x", "y", "softness"):
                table[table[:, _EDGE.index("stored")] == 0, _EDGE.index(name)] = 0
        expect(kind, got, wanted)
    assert len(wanted), "the disc has no edge"


@bench_test
async def chains_come_in_order_of_merit(dut: Any) -> None:
    unit = await _reset(dut, "chains")
    for bank, kind in enumerate(("ripples", "disc")):
        pixels = _picture(kind)
        await _send_edges(unit, pixels, bank)
        arcs = take_in(pixels, VIDEO, SETTINGS)[0]
        expect("the count", unit["count"], len(arcs))
        below = 1 << (RANK_BITS - 1)
        for rank in [*sorted(arcs[:, chains.MERIT] << SLOT_BITS | np.arange(len(arcs)), reverse=True)[:8]]:
            await unit.cycle(choose=1, below=below)
            while not unit["chosen"] or unit["choose"]:
                await unit.cycle(choose=0)
            expect("the rank", below := unit["rank"], rank)
            expect(
                "the arc",
                _fields(arc_layout(VIDEO), unit["arc"]),
                arcs[rank % (1 << SLOT_BITS), : chains.MERIT],
            )
    assert len(arcs), "the disc has no arc"


@bench_test
async def store_keeps_the_strongest(dut: Any) -> None:
    unit = await _reset(dut, "store")
    for bank, kind in enumerate(("ripples", "blocks")):
        pixels = _picture(kind)
        await _send_edges(unit, pixels, bank)
        _, pages, points, crowded, *_ = take_in(pixels, VIDEO, SETTINGS)
        expect(
            "the pages, and whether they ran out",
            [unit["lookup__pages"], unit["crowded"]],
            [len(pages), crowded],
        )
        layout = page_layout(VIDEO)
        for index, (top, bottom, fill, grade) in enumerate(pages):
            await unit.idle(GROUP_LATENCY + 1, lookup__group_index=index // store.GROUP)
            word = (unit["lookup__group"] >> index % store.GROUP * layout.size) % 2**layout.size
            expect(f"page {index}", _fields(layout, word), [top, bottom, fill - 1, grade])
            for place in (0, fill // 2, fill - 1):
                await unit.idle(POINT_LATENCY + 1, lookup__address=index * store.PAGE + place)
                wanted = np.delete(points[index, place], [] if VIDEO.seeks_pupil else store.POINT_LEVEL)
                expect(
                    f"a point of page {index}", _fields(point_layout(VIDEO), unit["lookup__point"]), wanted
                )


@bench_test
async def scanner_counts_and_gathers(dut: Any) -> None:
    unit, rng = await _reset(dut, "scanner", points__ready=1), random_numbers()
    pixels, io = _picture("ripples"), Devices(VIDEO)
    await _send_edges(unit, pixels, 1)
    io.offer(pixels, SETTINGS | dict.fromkeys(LIMITS, 0), lambda *_: Packet.from_words([]))
    outline, heard = Outline(Io(io), *constants_for(CONFIG)), set()
    for trial in range(10):
        x, y = (int(side * rng.uniform(0.2, 0.8)) for side in (WIDTH, HEIGHT))
        outline.cx, outline.cy = x, y
        outline.b, outline.a = map(LENGTH, sorted(rng.uniform(4, 20, 2).tolist()))
        outline.theta, outline.side = ANGLE(rng.uniform(0, 3)), trial % 2
        outline.aim()
        asked = outline.scanner
        asked.near_angle, asked.close_angle, asked.claims = 70, 40, trial % 3 == 1 and not VIDEO.seeks_pupil
        asked.sector, asked.sector_angle = rng.integers((0, 40), (256, 129)).tolist()
        if VIDEO.seeks_pupil:
            asked.least_level, asked.most_level = rng.integers((90, 130), (130, 170)).tolist()
            asked.first_glint_x, asked.first_glint_y = x + int(rng.integers(12)), y
            asked.second_glint_x, asked.second_glint_y = x, y - int(rng.integers(6))
            asked.glint_reach = 2 * trial
        outline.scan(FINE(rng.uniform(3, 19)), 50, 0)
        await unit.idle(3, **{f"query__{name}": io.words.item(i) for i, name in enumerate(scanner.QUERY)})
        await unit.cycle(scan=1)
        cycles = 0
        while not unit["done"]:
            await unit.cycle(scan=0)
            cycles += 1
        for i, name in enumerate(scanner.TALLIES):
            expect(name, unit[f"tallies__{name}"], io.words[scanner.GATHERED + i])
            heard |= {name} if unit[f"tallies__{name}"] else set()
        assert cycles <= io.words[scanner.WORK] + scanner.SCAN_LATENCY, f"the scan took {cycles} cycles"
        if io.words[scanner.GATHERED]:
            stride, sent = int(rng.integers(1 << STRIDE_FRACTION, 1000)), []
            await unit.cycle(send=1, stride=stride)
            while not unit["done"]:
                await unit.cycle(send=0)
                if unit["points__valid"]:
                    sent.append(divmod(unit["points__payload"] % 2**32, 1 << 16)[::-1])
            expect("the points sent", sent, io.thinned(stride))
    assert {"gathered", "close", "taken", "inside"} <= heard, f"the scans counted only {heard}"
