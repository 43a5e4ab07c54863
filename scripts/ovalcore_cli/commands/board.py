"""Build a bitstream for the ULX3S board, for `fit --engine serial`, or with video for `track --port`.

Without --config it builds the small preset.
"""

import argparse
import tempfile
from pathlib import Path

from ovalcore.errors import InputError

from ..options import add_build_arguments, build_config
from ..terminal import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--fpga", required=True, choices=["25f", "45f", "85f"], help="the ECP5 on your board")
    parser.add_argument(
        "-o",
        "--output",
        default="build/ulx3s",
        metavar="DIR",
        help="the folder to write to (default: %(default)s)",
    )
    parser.add_argument(
        "--sensor-table",
        metavar="FILE",
        help="what to write to the sensor's registers at power-up, a write a line",
    )
    add_build_arguments(parser)
    parser.set_defaults(config="small")


def run(args: argparse.Namespace) -> int:
    from ovalcore_hdl.camera.boards.sensor_table import read_sensor_table
    from ovalcore_hdl.camera.boards.serial_camera import SerialCamera, for_board

    from ..staging import staged_files
    from ..synth.bitstream import build_bitstream

    config = for_board(build_config(args))
    if args.sensor_table is not None and not config.video:
        raise InputError("--sensor-table needs a build with video, such as --config tracker")
    table = () if args.sensor_table is None else read_sensor_table(args.sensor_table)
    with staged_files(args) as files, tempfile.TemporaryDirectory() as scratch:
        design = SerialCamera(config, table) if config.video else None
        built = build_bitstream(config, args.fpga, Path(scratch), design=design, progress=True)
        files["ovalcore.bit"], files["ovalcore.toml"] = built.data, config.to_toml()
        files["nextpnr.log"] = Path(scratch, "nextpnr.log").read_bytes()
    report = {
        **built.used._asdict(),
        "fmax_mhz": round(built.fmax_mhz, 2),
        "speed_grade": built.speed_grade,
        "bitstream": printable(Path(args.output, "ovalcore.bit")),
    }
    print("\n".join(f"{name:12}{value}" for name, value in report.items()))
    return 0
