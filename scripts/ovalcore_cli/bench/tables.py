"""The measurements as Markdown."""

import statistics
from collections.abc import Iterable, Sequence
from typing import Any

from .accuracy import MORE_STARTS
from .study import COMPILED_RANSAC, FIXED
from .tracking import MODEL

Row = dict[str, Any]
UNKNOWN = "–"
_LATENCIES = ("mean", "slowest", "streamed_mean", "streamed_slowest")
_MACHINE = "Measured on {processor}, {cores} cores, with Python {python}, numpy {numpy} and numba {numba}."


def markdown(results: dict[str, Any]) -> str:
    software, batch = results["software"], results["fit_many"]
    one, every = batch["one_core_per_second"], batch["all_cores_per_second"]
    parts = [
        *_preamble(results),
        *(["### The core (simulated)", _core(results["core"], software)] if results["core"] else []),
        "### Software",
        _software(software),
        f"`fit_many` on sets of {batch['points']} points: {one:,.0f} fits/s on one core and {every:,.0f} "
        f"on all, a gain of {every / one:.2f}.",
        "### Moving ellipses",
        _moving(results["moving"]),
        "### Accuracy",
        _accuracy(results["accuracy"]),
        *(["### Precision", _least_squares(results["least_squares"])] if "least_squares" in results else []),
        *(["### Tracking", _tracking(results["video"])] if "video" in results else []),
    ]
    return "\n\n".join(parts)


def _least_squares(rows: list[Row]) -> str:
    def cells(row: Row) -> list[str]:
        ratios = (_figure(row[name]) for name in ("ratio", "opencv_ratio"))
        shares = (f"{row[name] / row['scenes']:.1%}" for name in ("weak", "wrong_but_ok"))
        return [row["kind"], f"{row['least_squares_error']:.3%}", *ratios, *shares]

    head = "Points|Least squares: error ÷ a|`fit` ÷ that|`fitEllipse` ÷ that|`weak`|Wrong but `ok`"
    return _table(head, map(cells, rows))


def _moving(rows: list[Row]) -> str:
    def cells(row: Row) -> list[str]:
        core = next(r for r in rows if (r["points"], r["clutter"]) == (row["points"], row["clutter"]))
        seconds, ours = row["mean_seconds"], core["mean_seconds"]
        return [
            f"{row['points']:,}",
            f"{row['clutter']:.0%}",
            row["method"],
            f"{row['found']} of {row['scenes']}",
            _shown(row, "median_cycles", "{:,.0f}"),
            *(_duration(time) if time else UNKNOWN for time in (seconds, row["slowest_seconds"])),
            _figure(seconds / ours) if ours else UNKNOWN,
        ]

    return _table(
        "Points|Clutter|Method|Found|Median cycles|Mean|Slowest|Time ÷ the core's", map(cells, rows)
    )


def pictures_markdown(results: dict[str, Any]) -> str:
    def cells(row: Row) -> list[str]:
        alike = (r for r in results["pictures"] if (r["source"], r["task"]) == (row["source"], row["task"]))
        core: Row = next((r for r in alike if "median_cycles" in r), {})
        seconds, cycles = row["median_seconds"], row.get("median_cycles")
        return [
            f"{row['source']} {row['task']} ({row['pictures']})",
            row["method"],
            f"{row['right']} of {row['labels']}",
            str(row["wrong_but_ok"]),
            f"{cycles:,.0f} at {row['clock_mhz']:.1f} MHz" if cycles else UNKNOWN,
            _duration(seconds),
            _duration(row["slowest_seconds"]),
            _figure(seconds / core["median_seconds"]) if core else UNKNOWN,
        ]

    head = "Pictures|Method|Found|Wrong but trusted|Median cycles|Median latency|Slowest|Time ÷ the core's"
    return "\n\n".join([*_preamble(results), _table(head, map(cells, results["pictures"]))])


def tracking_markdown(results: dict[str, Any]) -> str:
    return "\n\n".join([_preamble(results)[0], _tracking(results)])


def _tracking(results: dict[str, Any]) -> str:
    rows, model = [], 1.0
    for row in (row for row in results["tracking"] if "mean_seconds" in row):
        model = row["mean_seconds"] if row["method"] == MODEL else model  # each recording's first row
        rows.append(
            [
                "{recording}, {width} x {height} ({frames})".format(**row).replace("|", "\\|"),
                row["method"] + (f" at {row['clock_mhz']:.1f} MHz" if "clock_mhz" in row else ""),
                *(_shown(row, name, "{:.1%}") for name in ("trusted", "right", "wrong")),
                _shown(row, "jitter", "{:.2f} px"),
                _duration(row["mean_seconds"]),
                _duration(row["slowest_seconds"]),
                _figure(row["mean_seconds"] / model),
            ]
        )
    cycles = (
        f"Cycles to the pupil in {row['recording']}, {way}: median {statistics.median(counts):,.0f}, "
        f"most {max(counts):,}."
        for row in results["tracking"]
        for way in ("held", "searched")
        if (counts := row.get(f"{way}_cycles"))
    )
    head = "Frames|Method|Trusted|Right|Wrong but trusted|Jitter|Mean time|Slowest|Time ÷ the model's"
    skipped = (f"Not measured: {method}; {why}." for method, why in results["skipped"].items())
    return "\n\n".join([*skipped, _table(head, rows), *cycles])


def precision_markdown(results: dict[str, Any]) -> str:
    return _table(
        "Radius|Method|Found|Centre, rms (px)|Radius, bias (px)|Radius, spread (px)",
        (
            [
                str(row["radius"]),
                row["method"],
                f"{row['found']} of {row['discs']}",
                _shown(row, "centre", "{:.3f}"),
                _shown(row, "bias", "{:+.3f}"),
                _shown(row, "spread", "{:.3f}"),
            ]
            for row in results["precision"]
        ),
    )


def _shown(row: Row, name: str, form: str) -> str:
    return UNKNOWN if row.get(name) is None else form.format(row[name])


def _preamble(results: dict[str, Any]) -> list[str]:
    return [_MACHINE.format(**results["machine"]), *(f"Not measured: {name}." for name in results["skipped"])]


def _core(rows: list[Row], software: list[Row]) -> str:
    def cycles(row: Row) -> list[str]:
        counts = (f"{row[f'{name}_cycles']:,.0f}" for name in (*_LATENCIES, "interval"))
        return [*_cell(row), _found(row), *counts, f"{row['lanes_busy']:.0%}"]

    def times(row: Row) -> list[str]:
        rival, rate = _mean_of(COMPILED_RANSAC, row, software), row["fits_per_second"]
        spent = [*(row[f"{name}_seconds"] for name in _LATENCIES), rival]
        rates = [f"{rate:,.0f}", f"{1 / rival:,.0f}", _figure(rival * rate)]
        return [*_cell(row), f"{row['clock_mhz']:.1f} MHz", *map(_duration, spent), *rates]

    latencies = "Alone: mean|Alone: slowest|Back to back: mean|Back to back: slowest"
    parts = [
        "In cycles. A frame's latency alone is the model's, and the rest is from Verilator.",
        _table(f"Points|Clutter|Found|{latencies}|Between results|Lanes busy", map(cycles, rows)),
    ]
    if clocked := [row for row in rows if row["clock_mhz"]]:
        rivals = "Compiled RANSAC: mean|Fits/s|Its fits/s|Fits/s ÷ its"
        parts += ["In time.", _table(f"Points|Clutter|Clock|{latencies}|{rivals}", map(times, clocked))]
    return "\n\n".join(parts)


def _software(rows: list[Row]) -> str:
    return _table(
        "Points|Clutter|Method|Mean time|Slowest|Fits/s|Time ÷ `fixed`|Peak memory|Found",
        (
            [
                *_cell(row),
                row["method"] + (f" (p = {row['confidence']})" if "confidence" in row else ""),
                _duration(row["mean_seconds"]),
                _duration(row["slowest_seconds"]),
                _figure(1 / row["mean_seconds"]),
                _figure(row["mean_seconds"] / _mean_of(FIXED, row, rows)),
                f"{row['peak_bytes'] / 1000:,.0f} kB",
                _found(row),
            ]
            for row in rows
        ),
    )


def _accuracy(rows: list[Row]) -> str:
    def share(row: Row, name: str) -> str:
        return f"{row[name] / row['scenes']:.1%}"

    return _table(
        f"Scenes ({rows[0]['scenes']:,} of each)|Found|With {MORE_STARTS} starts|Median error"
        "|Found but `weak`|Wrong but `ok`",
        (
            [
                row["kind"],
                share(row, "found"),
                share(row, "found_with_more_starts"),
                UNKNOWN if row["median_error"] is None else f"{row['median_error']:.2g}",
                share(row, "found_but_weak"),
                share(row, "wrong_but_ok"),
            ]
            for row in rows
        ),
    )


def _table(head: str, rows: Iterable[Sequence[str]]) -> str:
    names = head.split("|")
    return "\n".join(f"| {' | '.join(row)} |" for row in (names, ["---"] * len(names), *rows))


def _mean_of(method: str, cell: Row, rows: list[Row]) -> float:
    return next(row["mean_seconds"] for row in rows if row["method"] == method and _cell(row) == _cell(cell))


def _cell(row: Row) -> list[str]:
    return [f"{row['points']:,}", f"{row['clutter']:.0%}"]


def _found(row: Row) -> str:
    return f"{row['found']} of {row['scenes']}"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}" if value >= 1 else f"{value:.2g}"


def _duration(seconds: float) -> str:
    unit, name = (1, "s") if seconds >= 1 else (1e-3, "ms") if seconds >= 1e-3 else (1e-6, "µs")
    return f"{_figure(seconds / unit)} {name}"
