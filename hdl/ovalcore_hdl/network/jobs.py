"""What the network can be asked to do."""

from amaranth.lib.wiring import Out, Signature

from ovalcore.config import Config

from ..contract.sizes import HALF_OCTAVES, LEVEL, Sizes

# STEP moves a candidate, MEASURE finds every point's distance, and PROBE sums X r over a band of points.
STEP, MEASURE, PROBE = range(3)


def row_signature(config: Config) -> Signature:
    """One cycle of a job. A row has a point for each lane, and takes `point_cycles` clocks."""
    sizes = Sizes(config)
    ports = {
        "active": Out(1),  # high in every cycle of a job
        "opens": Out(1),  # the job's first cycle
        "closes": Out(1),  # the job's last cycle
        "begins": Out(1),  # a row's first cycle
        "fetches": Out(1),  # `begins`, FETCH_LATENCY cycles early, for a serial lane
        # The row's address: a cycle before `begins`, or in a serial lane with `fetches`.
        "index": Out(sizes.row),
        "candidate": Out(sizes.candidate),  # whose job it is; steady through the job
        "view": Out(1),  # which of the two views the rows are in; steady through the job
        "first": Out(1),  # it is the first pass of a stage; steady through the job
        "lam": Out(sizes.lam),  # λ; steady through the job
    }
    return Signature(ports)


def mode_signature(config: Config) -> Signature:
    """What the lanes are to do. It is steady while any job is in flight."""
    ports = {
        "kind": Out(2),  # STEP, MEASURE or PROBE
        "threshold": Out(2),  # HARD, SOFT, LINEAR or GENERAL
        "band": Out(LEVEL),  # a PROBE job takes only the points below this level
        "octants": Out(8),  # and only those in the octants whose bits are set
        "full_weight": Out(HALF_OCTAVES),  # it gives a weight of 1 to the points of at most this slope
        "boosts": Out(1),  # and in the last probe, the drive, 2**BOOST times that weight
        "circles": Out(1),  # a STEP job must keep the conic round
    }
    return Signature(ports)


def load_signature(config: Config, lanes: int | None = None) -> Signature:
    """A write to the lanes' memories of points."""
    formats = config.formats
    width = 2 * formats.position.width + 1 if config.parts.serial else 6 * formats.feature.width
    ports = {
        "enables": Out(lanes or config.lanes),  # a write strobe for each lane
        "row": Out(Sizes(config).row),  # the address, with `enables`
        "features": Out(width),  # a row of X, or for a serial lane x, y and `present`; with `enables`
    }
    return Signature(ports)


def counting_signature() -> Signature:
    """How a MEASURE job counts its points. It is steady through a batch."""
    ports = {
        "tolerance": Out(LEVEL),  # a point below this level is an inlier
        "reach": Out(LEVEL),  # a point's cost stops growing at this level
        "lenient": Out(1),  # an octant needs a smaller share of the inliers to be dense
    }
    return Signature(ports)


def inlier_mask_signature(config: Config) -> Signature:
    """For each row of a MEASURE job, the points that are near enough to the conic to guide a draw."""
    sizes = Sizes(config)
    ports = {
        "enable": Out(1),  # pulses for each row
        "candidate": Out(sizes.candidate),  # whose job it is, with `enable`
        # With `enable`; one lane skips empty places, so that this is the point's place in the pool.
        "row": Out(sizes.row),
        "lanes": Out(config.lanes),  # a bit for each lane whose point is near, with `enable`
    }
    return Signature(ports)
