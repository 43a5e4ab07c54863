"""What the network can be asked to do."""

from amaranth.lib.wiring import Out, Signature

from ovalcore.config import Config

from ..contract.sizes import LEVEL, Sizes

# STEP moves a candidate, MEASURE finds every point's distance, and PROBE sums X r over a band of points.
STEP, MEASURE, PROBE = range(3)


def row_signature(config: Config) -> Signature:
    """One cycle of a job. A row, which has a point for each lane, takes `point_cycles` from `begins`.

    `index` leads its row by a cycle. In a serial build it and `fetches` lead `begins` by FETCH_LATENCY.
    The last four members are steady through the job.
    """
    sizes = Sizes(config)
    return Signature(
        {
            "active": Out(1),
            "opens": Out(1),
            "closes": Out(1),
            "begins": Out(1),
            "fetches": Out(1),
            "index": Out(sizes.row),
            "candidate": Out(sizes.candidate),
            "view": Out(1),
            "first": Out(1),  # the first pass of a stage
            "lam": Out(sizes.lam),
        }
    )


def mode_signature(config: Config) -> Signature:
    """What the lanes read that never changes while a job is in flight."""
    return Signature(
        {"kind": Out(2), "threshold": Out(2), "band": Out(LEVEL), "octants": Out(8), "circles": Out(1)}
    )


def load_signature(config: Config, lanes: int | None = None) -> Signature:
    """Writes a row of X into the lanes that `enables` selects, or in a serial build x, y and `present`."""
    formats = config.formats
    return Signature(
        {
            "enables": Out(lanes or config.lanes),
            "row": Out(Sizes(config).row),
            "features": Out(
                2 * formats.position.width + 1 if config.parts.serial else 6 * formats.feature.width
            ),
        }
    )


def counting_signature() -> Signature:
    """The levels at which inliers are counted and the cost is truncated, and which octants are sparse."""
    return Signature({"tolerance": Out(LEVEL), "reach": Out(LEVEL), "lenient": Out(1)})


def marks_signature(config: Config) -> Signature:
    """For a row of a MEASURE job, the lanes whose points could guide a draw.

    With one lane, `row` counts only those that hold a point, and so is the point's place in the pool.
    """
    sizes = Sizes(config)
    return Signature(
        {
            "enable": Out(1),
            "candidate": Out(sizes.candidate),
            "row": Out(sizes.row),
            "lanes": Out(config.lanes),
        }
    )
