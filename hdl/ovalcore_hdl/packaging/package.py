"""Fills the templates from one configuration."""

from collections.abc import Mapping, Sequence
from enum import IntFlag
from importlib.metadata import version
from importlib.resources import files
from pathlib import PurePath

from jinja2 import Environment, PackageLoader, StrictUndefined

from ovalcore.camera import contract as video
from ovalcore.config import Config
from ovalcore.contract import packet
from ovalcore.contract.coordinates import coordinate_range
from ovalcore.contract.settings import reset_settings, setting_table
from ovalcore.core.frame import run_frame
from ovalcore.core.intake.buffer import MOST_HALVINGS, run_length
from ovalcore.core.search.searching import may_stop
from ovalcore.core.timing.latency import gap, latency, latency_bound, latency_formula
from ovalcore.core.timing.rate import cycles_a_frame

from ..camera.packaging.edge_floors import faintest_steps
from ..camera.packaging.video_vectors import bench_picture
from ..ports import register_map
from ..ports.axi_lite import ADDRESS_BITS
from ..verilog import TOP, renamed
from ..verilog.attributes import GOWIN_MACRO
from ..verilog.memories import READMEM_MACRO, memory_files
from .names import check_name, file_name
from .ports import top_ports
from .scenes import Scene, cluttered_frames
from .vectors import bench_vectors

CLOCK_MHZ = 100
_RATE_FRAMES = 50
# How the registers' names begin at both ends of each path between the clocks of Amaranth's AsyncFIFO. A Gray
# code's top bit is also the binary count's, and synthesis may keep either register.
_CROSSINGS = (
    ("produce_w_", "produce_cdc/stage0"),
    ("consume_r_", "consume_cdc/stage0"),
    ("storage", "r_data"),
)
_WAYS = {
    packet.Way.SEARCH: "the frame had no start",
    packet.Way.START: "the answer came from the frame's start, and no search ran",
    packet.Way.FALLBACK: "the start did not end ok, so the search ran",
}
_SOLVER_FACTS = ("profile", "lanes", "max_points", "max_starts", "stages", "coordinate_bits")


def package_files(
    config: Config,
    core: str,
    name: str = TOP,
    resources: Mapping[str, Sequence[int]] | None = None,
    scenes: Sequence[Scene] = (),
) -> dict[str, str]:
    """The text of each file, by name. `core` is the Verilog of this configuration.

    `resources` has its LUTs, flip-flops, multipliers and block RAMs in each family of FPGA. `scenes` are the
    user's own frames for the bench.
    """
    check_name(name)
    core = renamed(core, f"{name}_core", name)
    memories = memory_files(core)
    environment = Environment(
        loader=PackageLoader(__package__),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["hex"] = lambda value, digits=8: f"{value:0{digits}X}"
    environment.filters["named"] = lambda usual: file_name(usual, name)
    sizes = sorted({min(n, config.max_points) for n in (5, 100, 256)} | {config.max_points})
    values = {
        "config": config,
        "version": version("ovalcore"),
        "top": name,
        "TOP": name.upper(),
        "command": f"ovalcore generate -o . --config {name}.toml" + f" --name {name}" * (name != TOP),
        "readmem": READMEM_MACRO,
        "gowin": GOWIN_MACRO,
        "hex_files": sorted(memories),
        "clock_mhz": CLOCK_MHZ,
        "core": core,
        "ports": top_ports(core, video=config.video is not None),
        "address_bits": ADDRESS_BITS,
        "registers": register_map.register_map(config),
        "register_groups": register_groups(config),
        "register_bits": _register_bits(config),
        "resources": resources,
        "sensor": (sensor := config.video and config.video.sensor),
        "crossing_ns": sensor and f"{1000 / max(CLOCK_MHZ, sensor.clock_mhz):.3f}",
        "crossings": _CROSSINGS,
        "packet": packet,
        "ways": _WAYS,
        "fractions": {word: packet.word_fraction(config, word) for word in packet.Packet._fields},
        "field": packet.field_bits(config),
        "coordinates": coordinate_range(config),
        "signedness": "unsigned" if config.unsigned else "two's complement",
        "run": run_length(config.max_points),
        "most_halvings": MOST_HALVINGS,
        "gap": gap(config),
        "formula": latency_formula(config),
        "latencies": {size: latency(config, size) for size in sizes},
        "bounds": {size: latency_bound(config, size) for size in sizes},
        "stops_early": may_stop(config, reset_settings(config)),
        "rates": {} if config.video or not config.parts.draws else _rates(config),
        "rate_frames": _RATE_FRAMES,
        "given": len(scenes),
    }
    if not config.video:
        values["vectors"] = bench_vectors(config, [_as_comment(scene) for scene in scenes])
    else:
        most_sent = min(config.video.most_gathered, config.max_points)
        values |= {"video": video, "picture": bench_picture(config), "most_sent": most_sent}
        values["solver_cycles"] = latency(config, most_sent).cycles
        values["faintest_steps"] = faintest_steps(config.video)
        values["frame_settings"] = list(video.video_setting_table(config.video))
    texts = {
        template.removesuffix(".j2"): environment.get_template(template).render(values)
        for template in environment.list_templates(["j2"])
    }
    texts[f"{TOP}.toml"] = config.to_toml()
    texts[f"{TOP}_floorplan.py"] = _floorplan_script()
    return {file_name(usual, name): text for usual, text in texts.items() if text} | memories


def _rates(config: Config) -> dict[tuple[int, float], float]:
    """The mean cycles a frame, by the number of points and the share of clutter."""
    rates = {}
    for count in sorted({min(count, config.max_points) for count in (100, 1000)}):
        for clutter in (0.2, 0.5, 0.7):
            frames = cluttered_frames(config, count, clutter, _RATE_FRAMES)
            rates[count, clutter] = cycles_a_frame(
                config, [(count, run_frame(f, config).course) for f in frames]
            )
    return rates


def _as_comment(scene: Scene) -> Scene:
    """Its title with no folder, and with no character that could end a comment."""
    return scene._replace(title=ascii(PurePath(scene.title).name))


def _register_bits(config: Config) -> dict[str, list[IntFlag]]:
    states = list(register_map.RecordState) if config.video else []
    return {
        "irq": list(register_map.Interrupt),
        "activity": list(register_map.Activity),
        "record_state": [*states],
    }


def register_groups(config: Config) -> dict[str, list[str]]:
    """The datasheet's tables, by their headings. With video, few users need the solver's registers."""
    names = list(register_map.register_map(config))
    if config.video is None:
        return {"": names}
    settings, solver = video.video_setting_table(config.video), {*setting_table(config), *_SOLVER_FACTS}
    output = [*video.output_setting_table(config.video), *register_map.OUTPUT_STATUS]
    return {
        "Settings": list(settings),
        "Output": output,
        "Identity, interrupt and counters": [n for n in names if n not in {*settings, *output, *solver}],
        "The solver inside": [name for name in names if name in solver],
    }


def _floorplan_script() -> str:
    """One file, in which the packing stands in the place of its import."""
    floorplan, packing = (
        (files(__package__) / f"{name}.py").read_text("utf-8") for name in ("floorplan", "packing")
    )
    return floorplan.replace("from .packing import pack, top_module\n", packing[packing.index("from ") :])
