"""What makes a configuration legal. Every message names the key."""

from dataclasses import fields
from typing import Any

from ..camera.contract import (
    LEAST_PIXEL_BITS,
    LEAST_SIDE,
    MOST_PIXEL_BITS,
    MOST_QUEUED_WORDS,
    MOST_SIDE,
    POLARITIES,
    SENSOR_CHOICES,
    SUBJECTS,
    Sensor,
    Video,
    output_setting_table,
    video_setting_table,
)
from ..contract.formats import ROUNDINGS, Format, Formats
from ..contract.keys import (
    MOST_CELL_POINTS,
    MOST_CORES,
    MOST_DEPTH,
    MOST_DRAWS,
    MOST_PASSES,
    MOST_POINTS,
    MOST_SETTLE_STEPS,
    MOST_STAGES,
    MOST_STARTS,
    NORMS,
    POINT_CYCLES,
    PROFILES,
    ROUNDS,
    Gains,
    Keys,
    Search,
    Stage,
    StartStage,
)
from ..contract.sites import sites
from ..errors import ConfigError

MODEL_BITS = 62  # the model computes in int64 and needs room to round
_MULTIPLIED_IN_32_BITS = ("position", "feature", "coefficient", "error")
# These hold the constant 1, or a value just past it.
_LEAST_INTEGER_BITS = {"position": 1, "feature": 1, "coefficient": 1, "state": 1, "residual": 0, "error": 0}


def check_range(key: str, value: Any, low: float, high: float, kind: type = float) -> None:
    if isinstance(value, bool) or not issubclass(type(value), (int, kind)):
        raise ConfigError(f"{key} must be {'a whole' if kind is int else 'a'} number, not {value!r}")
    if not low <= value <= high:
        raise ConfigError(f"{key} must be from {low:.10g} to {high:.10g}, not {value!r}")


def _check_choice(key: str, value: Any, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise ConfigError(f"{key} must be one of {', '.join(choices)}, not {value!r}")


def _check_type(key: str, value: Any, kind: type) -> None:
    if not isinstance(value, kind):
        raise ConfigError(
            f"{key} must be {'true or false' if kind is bool else kind.__name__}, not {value!r}"
        )


def check(config: Keys) -> None:
    _check_choice("profile", config.profile, PROFILES)
    _check_choice("norm", config.norm, NORMS)
    check_range("lanes", config.lanes, 1, 16, int)
    _check_sharing(config)
    check_range("max_points", config.max_points, 16, MOST_POINTS, int)
    if config.max_points % 2:
        raise ConfigError(f"max_points must be even, as thinning halves it, not {config.max_points}")
    check_range("max_starts", config.max_starts, 1, MOST_STARTS, int)
    check_range("coordinate_bits", config.coordinate_bits, 8, 22, int)
    check_range("gain_bits", config.gain_bits, 4, 17, int)
    check_range("tolerance", config.tolerance, 0, 1 << (config.coordinate_bits - 1))
    _check_type("normalise", config.normalise, bool)
    _check_type("weighted", config.weighted, bool)
    _check_type("unsigned", config.unsigned, bool)
    _check_type("settle", config.settle, bool)
    check_range("mean_distance", config.mean_distance, 0.5, 2)
    check_range("start_radius", config.start_radius, 0.001, 4)
    check_range("settle_steps", config.settle_steps, 1, MOST_SETTLE_STEPS, int)
    check_range("early_stop", config.early_stop, 0, 0.5)
    check_range("eta", config.eta, 0.01, 1e6)
    check_range("delta", config.delta, 0, 1)
    _check_type("bus_errors", config.bus_errors, bool)
    _check_search(config)
    _check_overlap(config)
    _check_limits(config)
    _check_gains(config.gains)
    _check_formats(config)
    _check_stages(config)
    _check_start(config)
    if config.video is not None:
        _check_video(config, config.video)
    for name, site in sites(config).items():
        needed = site.width + max(0, -site.shift)
        if needed > MODEL_BITS or site.shift > MODEL_BITS:
            keys = " and ".join(f"formats.{key}" for key in dict.fromkeys((*site.sources, site.signal)))
            raise ConfigError(
                f"{keys} would need {max(needed, site.shift)} bits for the {name.replace('_', ' ')}, "
                f"and the model's arithmetic has {MODEL_BITS}: narrow one of them"
            )


def _check_sharing(config: Keys) -> None:
    check_range("point_cycles", config.point_cycles, 1, max(POINT_CYCLES), int)
    if config.point_cycles not in POINT_CYCLES:
        choices = ", ".join(map(str, POINT_CYCLES))
        raise ConfigError(f"point_cycles must be one of {choices}, not {config.point_cycles}")
    if config.point_cycles > 1 and not config.parts.serial:
        raise ConfigError("point_cycles above 1 needs the fast profile")
    if config.parts.serial and config.lanes > 1:
        raise ConfigError(
            f"lanes must be 1 while point_cycles is {config.point_cycles}; more lanes need point_cycles = 1"
        )


def _check_overlap(config: Keys) -> None:
    check_range("cores", config.cores, 1, MOST_CORES, int)
    if config.cores > 1 and config.video is not None:
        raise ConfigError(f"cores must be 1 in a build with video, not {config.cores}")
    if config.depth is not None:
        check_range("depth", config.depth, 1, MOST_DEPTH, int)
    if config.contexts > 1 and (config.parts.serial or not config.parts.draws):
        raise ConfigError(
            "depth above 1 needs a build for points with the fast profile's search, and point_cycles = 1"
        )


def _check_limits(config: Keys) -> None:
    longest = 1 << (config.coordinate_bits - 1)
    check_range("max_radius", config.max_radius, 0, longest)
    check_range("min_radius", config.min_radius, 0, config.max_radius or longest)
    check_range("min_ratio", config.min_ratio, 0, 1)
    if not config.parts.limits and (config.min_radius or config.max_radius or config.min_ratio):
        raise ConfigError("min_radius, max_radius and min_ratio need the fast profile")


def _check_start(config: Keys) -> None:
    start = config.start
    _check_type("start", start, StartStage)
    check_range("start.passes", start.passes, 0, MOST_PASSES, int)
    check_range("start.first_lambda", start.first_lambda, 1e-6, 2.0**config.formats.residual.integer)
    check_range("start.decay", start.decay, 0, 0.9)
    check_range("start.step", start.step, 1e-9, 64)
    check_range("start.momentum", start.momentum, 0, 0.99)
    check_range("start.settle_steps", start.settle_steps, 1, MOST_SETTLE_STEPS, int)
    _check_type("start.follow", start.follow, bool)
    if start.follow and not config.parts.follow:
        raise ConfigError("start.follow needs the fast profile, and a build that takes points")


def _check_search(config: Keys) -> None:
    search = config.search
    _check_type("search", search, Search)
    _check_type("search.enabled", search.enabled, bool)
    if not search.enabled and not config.parts.start:
        raise ConfigError("search.enabled = false needs the fast profile")
    check_range("search.window", search.window, 16, 256, int)
    if search.window.bit_count() != 1:
        raise ConfigError(f"search.window must be a power of two, not {search.window}")
    check_range("search.windows", search.windows, 1, 16, int)
    check_range("search.cell_points", search.cell_points, 0, MOST_CELL_POINTS, int)
    for name, most in zip(ROUNDS, MOST_DRAWS, strict=True):
        check_range(f"search.{name}", getattr(search, name), 0, most, int)


def _check_video(config: Keys, video: Video) -> None:
    _check_type("video", video, Video)
    _check_choice("video.subject", video.subject, SUBJECTS)
    check_range("video.max_width", video.max_width, 2 * LEAST_SIDE, MOST_SIDE, int)
    check_range("video.max_height", video.max_height, 2 * LEAST_SIDE, MOST_SIDE, int)
    check_range("video.pixel_bits", video.pixel_bits, LEAST_PIXEL_BITS, MOST_PIXEL_BITS, int)
    check_range("video.merged_stages", video.merged_stages, 1, 2, int)
    check_range("video.blur", video.blur, 5, 13, int)
    if video.blur % 2 == 0:
        raise ConfigError(f"video.blur must be odd, not {video.blur}")
    for key, low, high in (("max_edges", 256, 32_768), ("max_arcs", 16, 2048)):
        check_range(f"video.{key}", size := getattr(video, key), low, high, int)
        if size.bit_count() != 1:
            raise ConfigError(f"video.{key} must be a power of two, not {size}")
    _check_resets(video)
    _check_ports(video)
    if config.profile != "fast":
        raise ConfigError("a build with video needs the fast profile")
    if config.coordinate_bits != 16:
        raise ConfigError(f"coordinate_bits must be 16 in a build with video, not {config.coordinate_bits}")
    if config.unsigned:
        raise ConfigError("unsigned is for a build that takes points, and this one takes video")


def _check_resets(video: Video) -> None:
    """Each must be a word that its register would take."""
    usual = Video(video.subject, video.max_width, video.max_height, queue=int(bool(video.queue)))
    for name, setting in {**video_setting_table(usual), **output_setting_table(usual)}.items():
        key, value = f"video.{name}", getattr(video, name)
        if name == "polarity" and isinstance(value, str):
            _check_choice(key, value, POLARITIES)
        elif value and not setting.high:
            needed = "video.queue" if name in output_setting_table(usual) else 'video.subject = "pupil"'
            raise ConfigError(f"{key} needs {needed}")
        elif value is not None and not (isinstance(value, bool) and (setting.low, setting.high) <= (0, 1)):
            units = f", in units of 1/{1 << setting.fraction}," if setting.fraction else ""
            check_range(key + units, value, setting.low, setting.high, int)
    resets = {name: setting.reset for name, setting in video_setting_table(video).items()}
    for low, high in (
        ("roi_left", "roi_right"),
        ("roi_left", "width"),
        ("roi_top", "roi_bottom"),
        ("roi_top", "height"),
    ):
        if resets[low] >= resets[high]:
            raise ConfigError(f"video.{low} must be less than video.{high}, which is {resets[high]}")
    if resets["least_radius"] > resets["most_radius"]:
        raise ConfigError(
            f"video.least_radius must not exceed video.most_radius, which is {resets['most_radius']}"
        )


def _check_ports(video: Video) -> None:
    check_range("video.queue", video.queue, 0, 256, int)
    if video.queue == 1 or video.queue.bit_count() > 1:
        raise ConfigError(f"video.queue must be 0, or a power of two from 2 up, not {video.queue}")
    if video.queue * video.packet_words > MOST_QUEUED_WORDS:
        raise ConfigError(
            f"video.queue = {video.queue} packets of {video.packet_words} words are more than "
            f"{MOST_QUEUED_WORDS}: lower it, or video.limit"
        )
    if (sensor := video.sensor) is not None:
        _check_type("video.sensor", sensor, Sensor)
        for name, choices in SENSOR_CHOICES.items():
            _check_choice(f"video.sensor.{name}", getattr(sensor, name), choices)
        check_range("video.sensor.clock_mhz", sensor.clock_mhz, 0.1, 400)
        check_range("video.sensor.buffer", sensor.buffer, 16, 2 * MOST_SIDE, int)
        if sensor.buffer.bit_count() != 1:
            raise ConfigError(f"video.sensor.buffer must be a power of two, not {sensor.buffer}")


def _check_gains(gains: Gains) -> None:
    _check_type("gains", gains, Gains)
    for field in fields(gains):
        if field.name != "c0":
            check_range(f"gains.{field.name}", getattr(gains, field.name), 0, 1)
    check_range("gains.c0", gains.c0, 1, 15, int)


def _check_formats(config: Keys) -> None:
    _check_type("formats", config.formats, Formats)
    for name, format in config.formats.items():
        key = f"formats.{name}"
        _check_type(key, format, Format)
        _check_choice(f"{key}.rounding", format.rounding, ROUNDINGS)
        check_range(f"{key}.integer", format.integer, _LEAST_INTEGER_BITS.get(name, -8), 24, int)
        check_range(f"{key}.fraction", format.fraction, 4, 52, int)
        widest = 32 if name in _MULTIPLIED_IN_32_BITS else 52
        check_range(f"the width of {key} (1 + integer + fraction)", format.width, 4, widest, int)
    scalar = config.formats.scalar
    if scalar.integer != 6 or scalar.rounding != "nearest":
        raise ConfigError("formats.scalar must have 6 integer bits and round to nearest")
    least = max(20, config.coordinate_bits + 6)
    key = f"formats.scalar.fraction, with coordinate_bits = {config.coordinate_bits},"
    check_range(key, scalar.fraction, least, 28, int)


def _check_stages(config: Keys) -> None:
    _check_type("stages", config.stages, tuple)
    check_range("the number of stages", len(config.stages), 1, MOST_STAGES, int)
    most_starts, limit = config.max_starts, "max_starts"
    for index, stage in enumerate(config.stages):
        key = f"stages[{index}]"
        _check_type(key, stage, Stage)
        check_range(f"{key}.starts, which {limit} limits,", stage.starts, 1, most_starts, int)
        check_range(f"{key}.passes", stage.passes, 1, MOST_PASSES, int)
        largest = 2.0**config.formats.residual.integer
        check_range(f"{key}.first_lambda", stage.first_lambda, 1e-6, largest)
        check_range(f"{key}.last_lambda", stage.last_lambda, 1e-6, stage.first_lambda)
        check_range(f"{key}.step", stage.step, 1e-9, 64)
        check_range(f"{key}.momentum", stage.momentum, 0, 0.99)
        check_range(f"{key}.reach", stage.reach, 1e-4, 4)
        most_starts, limit = stage.starts, "the stage before"
