"""The parts of an exploration: its scenes, its measure of error, and its search."""

import math

import numpy as np
import pytest

from ovalcore import Config, ConfigError, Format
from ovalcore.scenes import pixel_scene
from ovalcore_cli.explore import Trial, search, space
from ovalcore_cli.explore.confirm import Confirmer
from ovalcore_cli.explore.effort import effort
from ovalcore_cli.explore.references import profile, references
from ovalcore_cli.explore.scenes import Source
from ovalcore_cli.explore.sensitivity import bisect
from ovalcore_cli.explore.trials import Bench
from ovalcore_cli.runner import Runner

CONFIG = Config(lanes=1)
WORK = effort(CONFIG, 128, True, 8)


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    """The widest formats, the peaks, and benches of the search's scenes and the confirming ones."""
    with Runner(tmp_path_factory.mktemp("journal"), jobs=1) as runner:
        both = Source(CONFIG, {}, None, False, 0).split(8, 16)
        calm, peaks = profile(runner, CONFIG, both[0] + both[1], WORK)
        wide = space.widest(CONFIG, peaks, 2)
        found = references(runner, wide, both[0] + both[1], calm, WORK)
        yield wide, peaks, *(Bench(runner, part, 8, "ecp5", CONFIG) for part in (found[:8], found[8:]))


@pytest.mark.parametrize("files", [0, 1, 7])
def test_confirming_scenes_are_new_and_every_file_is_used(files):
    sets = {str(i): pixel_scene(np.random.default_rng(i), 40).points for i in range(files)}
    source = Source(CONFIG, sets, None, False, 0)
    seen, unseen = ({case.coordinates.tobytes() for case in part} for part in source.split(12, 24))
    assert (len(seen), len(unseen), seen & unseen) == (12, 24, set())
    assert {case.name for part in source.split(1, 1) for case in part} >= set(sets)


def test_integer_bits_hold_the_peaks_with_no_bit_to_spare(world):
    wide, peaks, *_ = world
    for name in ("drive", "multiplier", "pull", "constraint"):
        limit = 2.0 ** getattr(wide.formats, name).integer
        assert limit / 2 <= 2 * peaks[name] < limit


def test_errors_grow_as_bits_go_until_fits_are_lost(world):
    wide, _, bench, _ = world
    fine, coarse, broken = bench.measure([space.uniform(wide, width) for width in (24, 14, 6)], "test")
    assert fine.median < coarse.median / 5
    assert (fine.lost, broken.lost > 0, broken.p95) == (0, True, math.inf)


def test_a_saturating_signal_is_counted_and_gets_its_bits_back(world):
    wide, _, bench, fresh = world
    peak = bench.measure([wide], "test")[0].ranges["constraint"].peak
    # The range must end below the peak, since a format does hold the negative end of its range.
    tight = space.changed(wide, "constraint", integer=math.ceil(math.log2(peak)) - 1)
    (trial,) = bench.measure([tight], "test")
    assert trial.saturated == {"constraint"}
    assert not trial.meets(math.inf)
    choice = Confirmer(bench, fresh, math.inf, None).check(tight, "test")
    assert choice.confirmed.config.formats.constraint.integer > tight.formats.constraint.integer
    assert choice.confirmed.saturations == 0


def test_what_passes_only_the_search_is_not_confirmed(world):
    wide, _, *benches = world
    config = space.uniform(wide, 22)
    easier, harder = sorted(benches, key=lambda bench: bench.measure([config], "test")[0].p95)
    low, high = easier.trials[config].p95, harder.trials[config].p95
    assert Confirmer(easier, harder, (low + high) / 2, None).check(config, "test") is None
    assert Confirmer(easier, harder, high, None).check(config, "test").confirmed.p95 == high


def test_bisection_ends_at_an_edge(world):
    wide, _, bench, _ = world

    def build(signal, bits):
        return space.with_fraction(wide, signal, bits)

    for signal, bits in bisect(
        bench, dict.fromkeys(["feature", "state"], range(4, 23)), build, 0.1, "test"
    ).items():
        assert bench.trials[build(signal, bits)].meets(0.1)
        assert not bench.trials[build(signal, bits - 1)].meets(0.1)


def test_the_descent_saves_cost_and_keeps_the_goal(world):
    wide, _, bench, _ = world
    (start,) = bench.measure([space.uniform(wide, 18)], "test")
    end = search.descend(bench, start, 0.1, 2)
    assert end.meets(0.1)
    assert end.cost < start.cost
    assert space.total_bits(end.config) <= space.total_bits(start.config) - 10


def test_the_front_drops_the_dominated_and_the_lossy():
    def trial(cost, p95, lost=0):
        return Trial(CONFIG, "", (), 0, p95, lost, {}, None, cost)

    trials = [
        trial(3, 0.1),
        trial(1, 0.5),
        trial(2, 0.5),
        trial(2, 0.01, lost=1),
        trial(4, 0.2),
        trial(1, 0.4),
    ]
    assert [(t.cost, t.p95) for t in search.pareto_front(trials)] == [(1, 0.4), (3, 0.1)]


@pytest.mark.parametrize(("fits", "lost", "meets"), [(99, 1, False), (400, 4, True), (400, 5, False)])
def test_one_fit_in_a_hundred_may_be_lost(fits, lost, meets):
    assert Trial(CONFIG, "", (0,) * fits, 0, 0, lost, {}, None, 0).meets(1) == meets


def test_the_search_space_ignores_the_given_formats(world):
    wide, peaks, *_ = world
    assert space.widest(CONFIG.with_formats(feature=Format(3, 6), scalar=Format(6, 22)), peaks, 2) == wide


def test_operands_are_capped_or_refused_by_name(world):
    capped = space.capped(world[0], 18)
    assert {getattr(capped.formats, name).width for name in space.MULTIPLIED} == {18}
    with pytest.raises(ConfigError, match="feature needs"):
        space.capped(Config.paper(), 10)
