"""The search ends early only where its answer is sure, and otherwise gives that of the whole search."""

import math

import numpy as np
import pytest

from ovalcore import Config, Ellipse, fit, run_frame
from ovalcore.contract.packet import Status
from ovalcore.core.search.workspace import AFTER_DRAWS, AFTER_STAGES, NO_EXIT
from ovalcore.scenes import pixel_scene
from ovalcore_tb.field_scenes import on, posed

EARLY, WHOLE = Config(), Config(early_stop=0.0)


def scenes(count, clutter, trials=60):
    rng = np.random.default_rng([count, int(100 * clutter)])
    return [pixel_scene(rng, count, clutter=clutter) for _ in range(trials)]


def courses(found, config=EARLY):
    return [run_frame(scene.points.astype(int), config).course for scene in found]


def test_a_clean_frame_stops_after_its_first_draws_and_one_settling_step():
    taken = [(course.exit, course.exit_steps, course.stands) for course in courses(scenes(100, 0.1))]
    assert taken.count((AFTER_DRAWS, 1, True)) >= 45


def test_half_clutter_mostly_stops_early_and_often_after_the_first_stage():
    exits = [course.exit for course in courses(scenes(100, 0.5)) if course.stands]
    assert len(exits) >= 36
    assert exits.count(AFTER_STAGES) >= 12


@pytest.mark.parametrize(("count", "clutter"), [(100, 0.2), (100, 0.5), (1000, 0.2)])
def test_it_costs_little_precision(count, clutter):
    found = scenes(count, clutter, 150)
    early, whole = (
        np.mean([fit(s.points, config=config).ellipse.gap(s.truth) / s.truth.a for s in found])
        for config in (EARLY, WHOLE)
    )
    assert early < 1.15 * whole


def arc(rng):
    return on(rng, posed(rng, 2000), rng.uniform(0, math.pi, 150), 4)


def close_rings(rng):
    """So close that one thick outline holds both."""
    inner = posed(rng, 2000)
    outer = inner._replace(a=1.11 * inner.a, b=1.11 * inner.b)
    return np.vstack([on(rng, ring, rng.uniform(0, math.tau, 200), 10) for ring in (inner, outer)])


def minority(rng):
    return 16 * pixel_scene(rng, 256, clutter=0.7).points


@pytest.mark.parametrize("make", [arc, minority])
def test_an_answer_that_is_not_sure_is_that_of_the_whole_search(make):
    rng, tried = np.random.default_rng(0), 0
    for _ in range(100):
        points = make(rng).round().astype(int)
        run = run_frame(points, EARLY)
        tried += run.course.exit != NO_EXIT
        assert not run.course.stands
        assert run.packet == run_frame(points, WHOLE).packet or run.course.passes != (8, 5)
    assert tried >= 3


def test_two_close_rings_are_not_taken_for_one_thick_one():
    rng = np.random.default_rng(0)
    for _ in range(100):
        run = run_frame(close_rings(rng).round().astype(int), EARLY)
        assert not run.course.stands or run.packet.inliers < 300


@pytest.mark.parametrize("settings", [{"early_stop": 0}, {"draws": 0}, {"settle": 0}, {"threshold": 1}])
def test_some_settings_leave_no_early_exit(settings):
    points = Ellipse(0, 0, 900, 600, 1).at(np.arange(80)).round().astype(int)
    assert run_frame(points, EARLY).course.stands
    assert run_frame(points, EARLY, settings).course.exit == NO_EXIT


def test_few_points_always_get_the_whole_search():
    run = run_frame(Ellipse(0, 0, 900, 600, 1).at(np.arange(19)).round().astype(int), EARLY)
    assert (run.course.exit, run.packet.status) == (NO_EXIT, Status.OK)
