"""Run random frames and settings on Verilator against the model, and measure the core's line coverage.

Exits with 1 on a mismatch or a hang.
"""

import argparse
import os
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

from ..options import add_build_arguments, build_config, natural_int, positive_int
from ..terminal import announce, printable, progress_bar

SHOWN_FAILURES = 10
COVERED_FRAMES = 3000  # coverage slows the simulator threefold, and has stopped growing by then


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--frames", type=positive_int, default=10_000, metavar="N", help="default: 10000")
    parser.add_argument("--seed", type=natural_int, default=0, help="default: 0")
    add_build_arguments(parser)
    parser.add_argument(
        "--jobs", type=positive_int, metavar="N", help="simulators at once (default: all cores)"
    )


def run(args: argparse.Namespace) -> int:
    from ovalcore_tb.soak import BATCH, Batch, run_batch

    config = build_config(args)
    announce("running on verilator; the first run compiles for a few minutes")
    sizes = [min(BATCH, args.frames - start) for start in range(0, args.frames, BATCH)]

    def run_one(number: int) -> Batch:
        return run_batch(config, args.seed, number, sizes[number], number * BATCH < COVERED_FRAMES)

    failures: list[str] = []
    outcomes: Counter[str] = Counter()
    hits: Counter[str] = Counter()
    cycles, pool = 0, ThreadPoolExecutor(args.jobs or os.cpu_count())
    try:
        batches = pool.map(run_one, range(len(sizes)))
        with progress_bar(args.frames, "frame") as bar:
            for size, batch in zip(sizes, batches, strict=True):
                failures += batch.failures
                cycles += batch.cycles
                outcomes.update(batch.outcomes)
                hits.update(batch.hits)
                bar.update(size)
    finally:
        pool.shutdown(cancel_futures=True)

    for failure in failures[:SHOWN_FAILURES]:
        print(f"FAIL {printable(failure)}")
    print("results: " + ", ".join(f"{name} {count}" for name, count in outcomes.most_common()))
    if hits:
        covered = sum(count > 0 for count in hits.values())
        print(f"line coverage: {100 * covered / len(hits):.1f}% ({covered} of {len(hits)} points)")
    print(f"{args.frames} frames, {cycles} cycles, {len(failures)} failures")
    return int(bool(failures))
