"""Write the core's Verilog, with a datasheet, a C header, a bench and project files."""

import argparse
from pathlib import Path

from ..options import add_build_arguments, add_points_arguments, build_config
from ..terminal import announce, printable

_FAMILIES = {"ecp5": "Lattice ECP5", "xc7": "AMD 7 series"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", required=True, metavar="DIR", help="the folder to write to")
    add_build_arguments(parser)
    parser.add_argument(
        "--name",
        default="ovalcore",
        help="of the top module, and the prefix of the other modules, files and C names (default: ovalcore)",
    )
    add_points_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from ovalcore_hdl.packaging.names import check_name
    from ovalcore_hdl.packaging.package import package_files
    from ovalcore_hdl.verilog import core_verilog
    from ovalcore_tb.cache import CacheError, cached_verilog

    from ..explore.cost import estimate
    from ..raw_frames import given_scenes
    from ..staging import staged_files

    config = build_config(args)
    check_name(args.name)
    scenes = given_scenes(args, config)
    with staged_files(args) as files:
        announce("making the Verilog, which can take a minute the first time")
        try:
            core = cached_verilog("core", config)
        except CacheError:  # the cache only saves time
            core = core_verilog(config)
        announce("working out the bench's answers; the first run compiles the model for a minute")
        sizes = {name: estimate(config, family) for family, name in _FAMILIES.items()}
        files |= package_files(config, core, args.name, sizes, scenes)
    for name in sorted(files):
        print(printable(str(Path(args.output, name))))
    return 0
