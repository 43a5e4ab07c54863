"""The bit-accurate arithmetic against fxpmath, which shares no code with it."""

import math
from fractions import Fraction

import numpy as np
import pytest
from fxpmath import Fxp
from numba import njit

from ovalcore import Config, Ellipse, Format, InputError, Search, Stage, run_frame
from ovalcore.contract.formats import ROUNDINGS
from ovalcore.contract.settings import setting_table
from ovalcore.contract.sites import Site, named_gain
from ovalcore.core import arithmetic
from ovalcore.core.network.lane import convert
from ovalcore.core.network.reference import Constants, threshold
from ovalcore.core.network.threshold import thresholds
from ovalcore.core.plan import make_plan, site_record
from ovalcore.core.scalar.alu import Alu
from ovalcore.core.scalar.geometry import ARCTANGENT
from ovalcore.scenes import paper_scene

FXP_ROUNDINGS = {"nearest": "nearest_posinf", "even": "around", "floor": "floor"}


def fxp(value, format):
    """`value`, a float that is exact, rounded and saturated into `format`."""
    rounding = FXP_ROUNDINGS[format.rounding]
    return Fxp(value, True, format.width, format.fraction, rounding=rounding, overflow="saturate")


def into(value, format):
    return fxp(value, format).astype(float)


def onto_grid(value, format):
    return into(value, Format(51 - format.fraction, format.fraction, format.rounding))


@njit
def quantise(values, one_by_one, together, sites):
    for i, value in enumerate(values):
        one_by_one[i] = arithmetic.quantised(value, sites[0])
    convert(values, len(values), together, sites[1])


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("fraction", [2, 4, 5, 7])
def test_every_small_word_rounds_and_saturates(rounding, fraction):
    format, raw = Format(1, 4, rounding), np.arange(-600, 600)
    sites = np.repeat(site_record(Site("signal", format, fraction, 11, ()), np.int64), 2)
    one_by_one, together = np.empty_like(raw), np.empty_like(raw)
    quantise(raw, one_by_one, together, sites)

    values = raw / 2**fraction
    assert one_by_one.tolist() == together.tolist() == fxp(values, format).val.tolist()
    unclipped = onto_grid(values, format)
    assert sites["saturations"].tolist() == [np.sum(unclipped != into(values, format))] * 2
    assert sites["peak"].tolist() == [16 * np.abs(unclipped).max()] * 2


@pytest.mark.parametrize("format", [Format(1, 4), Format(0, 16), Format(6, 38)], ids=str)
def test_words_become_the_numbers_that_they_stand_for(format):
    words = np.array([[-format.top - 1, -1, 0], [1, 5, format.top]])
    numbers = format.to_fxp(words)
    assert (numbers.signed, numbers.n_word, numbers.n_frac) == (True, format.width, format.fraction)
    assert numbers.val.tolist() == words.tolist()
    assert numbers.get_val().tolist() == (words / 2**format.fraction).tolist()
    assert format.to_fxp(-3).get_val() == -3 / 2**format.fraction


@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_converted_words_go_on_rounding_and_saturating_as_their_format_does(rounding):
    format, values = Format(1, 4, rounding), np.arange(-600, 600) / 128
    assert format.to_fxp(0).set_val(values).val.tolist() == fxp(values, format).val.tolist()


@pytest.mark.parametrize("words", [32, [0, -33], [0.5], "1", 2**70])
def test_what_is_no_word_of_a_format_is_refused(words):
    with pytest.raises(InputError, match=r"Q1\.4 are integers from -32 to 31"):
        Format(1, 4).to_fxp(words)


def test_a_trace_and_a_packet_convert_to_real_numbers():
    config, points = Config(), Ellipse(300, -200, 9000, 5000, 1).at(np.arange(40)).astype(np.int64)
    run = run_frame(points, config, trace=1)
    alpha = config.formats.state.to_fxp(run.trace.alpha).get_val()
    assert np.linalg.norm(alpha[-1, :6]) == pytest.approx(1, abs=0.1)
    assert Format(21, 10).to_fxp(run.packet.a).get_val() == pytest.approx(9000, abs=2)
    assert Format(6, 25).to_fxp(run.packet.theta).get_val() == pytest.approx(1, abs=1e-3)
    with pytest.raises(InputError, match="no words"):
        config.formats.neuron.to_fxp(run.trace.u)  # this profile does not store u


def test_shifts():
    raw = np.arange(-70, 70)
    assert arithmetic.shifted(raw, 3).tolist() == fxp(raw / 8, Format(9, 0, "floor")).val.tolist()
    assert arithmetic.shifted(raw, -2).tolist() == fxp(raw, Format(9, 2)).val.tolist()
    assert arithmetic.shifted_to_nearest(raw, 3).tolist() == fxp(raw / 8, Format(9, 0)).val.tolist()
    assert [arithmetic.whole(value, 3) for value in raw] == (raw // 8).tolist()


def test_rough_logarithm_and_length():
    for value in [*range(1, 300), 2**40 - 1, 2**40]:
        octave = value.bit_length() - 1
        mantissa = fxp(value / 2**octave - 1, Format(0, 4, "floor")).val
        assert arithmetic.rough_log2(value, 4) == 16 * octave + mantissa
    for y in range(0, 10_001, 50):
        assert arithmetic.rough_hypot(10_000, y) == pytest.approx(math.hypot(10_000, y), rel=0.07)


def test_scalar_operations():
    word, down = Format(6, 20), Format(6, 20, "floor")
    alu, rng = Alu(word.fraction, 0), np.random.default_rng(0)
    raw = rng.integers(-(2**26), 2**26, (3, 400)) >> rng.integers(0, 14, (3, 400))
    a, b, c = raw / 2**20

    def each(operation, *rows):
        return [operation(*operands) for operands in raw[list(rows)].T.tolist()]

    product = onto_grid(a * b, word)
    assert np.abs(product).max() > 64
    assert each(alu.mac, 2, 0, 1) == fxp(c + product, word).val.tolist()
    assert each(alu.msc, 2, 0, 1) == fxp(c - product, word).val.tolist()
    assert each(alu.div, 0, 1) == (np.sign(a * b) * fxp(np.abs(a / b), down).val).tolist()
    assert each(alu.sqrt, 0) == fxp(np.sqrt(np.maximum(a, 0)), down).val.tolist()
    assert alu.div(-5, 0) == -word.top


def test_scalar_products_beyond_64_bits():
    """fxpmath is not exact at this width, so Python's fractions are the oracle."""
    alu, top = Alu(28, np.int64(0)), Format(6, 28).top
    for a, b, c in np.random.default_rng(0).integers(-top, top, (300, 3)) >> [0, 3, 0]:
        exact = int(c) + math.floor(Fraction(int(a) * int(b), 2**28) + Fraction(1, 2))
        assert alu.mac(c, a, b) == min(max(exact, -top - 1), top)


def test_scalar_logarithm_and_exponential():
    alu = Alu(28, 0)
    for value in np.geomspace(1e-4, 15, 200):
        level = alu.log2(alu.const(value))
        assert -1e-5 <= math.log2(value) - level / 2**28 <= 0.091
        assert 0 <= 1 - alu.exp2(level) / alu.const(value) < 1 / 32


def test_arctangent_polynomial():
    ratio = np.linspace(0, 1, 100_001)
    assert np.abs(np.polyval(ARCTANGENT, ratio**2) * ratio - np.arctan(ratio)).max() < 3e-7


@pytest.mark.parametrize(("norm", "error"), [("l0", 0), ("l1", 0), ("l2", 0), ("general", 2e-3)])
def test_threshold_units(norm, error):
    plan = make_plan(Config(norm=norm, eta=32.0, delta=0.25), (), np.int64)
    u = np.array([*range(-30_000, 30_000, 97), -8193, -8192, 8192, 8193])
    z = np.empty_like(u)
    inside = thresholds(u, len(u), 8192, z, plan.sigmoid, plan.record.view(np.recarray)[0])
    expected = threshold(u / 2**16, Constants(norm, lam=0.125, eta=32, delta=0.25))
    assert np.abs(z / 2**16 - expected).max() <= error
    assert inside == (len(u) if norm == "l2" else np.sum(np.abs(u) <= 8192))


def rows_of(frame, packet, config):
    f = config.formats
    *origin, unit = np.array(packet[12:15]) * 2.0 ** (config.coordinate_bits - 26)
    mantissa, exponent = math.frexp(1 / unit)
    x, y = into((frame - origin) * math.ldexp(round(64 * mantissa), exponent - 6), f.position).T
    w = np.ones_like(x)
    if config.parts.weights:
        middles = (np.floor(np.array([x, y]) * 8) + 0.5) / 8
        w = into(2 / (2 + np.square(middles).sum(0)), Format(f.feature.integer, f.feature.fraction))
    wx, wy = into(w * x, f.feature), into(w * y, f.feature)
    return into(np.array([wx * x, wx * y, wy * y, wx, wy, w]), f.feature)


def expected_pass(X, old, lam, config):
    """One pass of the l0 network, from the state `old`, with every rounding done by fxpmath."""
    f, new = config.formats, {}
    gain = {name: s.reset / 2**s.fraction for name, s in setting_table(config).items()}
    conic = into(old["alpha"], f.coefficient)
    r = into(conic[:6] @ X, f.residual)
    u = into(old["u"], f.residual) if config.parts.neurons else r
    z = np.where(np.abs(u) > lam, u, 0)
    error = z - r
    if config.parts.neurons:
        mu = named_gain(config, "neuron_step")
        mu, error = mu.raw / 2**mu.fraction, into(old["zeta"], f.residual) + config.gains.c0 * (z - r)
        new["u"] = into(old["u"] + onto_grid(mu * (z - u - error), f.neuron), f.neuron)
        new["zeta"] = into(old["zeta"] + onto_grid(mu * (z - r), f.neuron), f.neuron)
    inside = len(u) if config.parts.neurons else np.sum(np.abs(u) <= lam)
    averaging = 2 ** (int(math.log2(3 * (inside + 4))) - 1) if config.parts.weights else 1
    product = Format(1, f.feature.fraction + f.error.fraction, "floor")
    drive = new["drive"] = into(onto_grid(X @ into(error, f.error) / averaging, product), f.drive)

    A, B, C, *_, G = conic
    pulls = []
    for name, kind, h in (
        ("beta", "norm", conic[:6] @ conic[:6] - 1),
        ("gamma", "ellipse", B * B - 4 * A * C + G * G),
    ):
        penalty, rate = (
            onto_grid(gain[f"{kind}_{part}"] * into(h, f.constraint), f.multiplier)
            for part in ("penalty", "rate")
        )
        pulls.append(into(old[name] + penalty, f.pull))
        new[name] = into(old[name] + rate, f.multiplier)
    pulled = pulls[0] * np.append(conic[:6], 0) + pulls[1] * np.array([-2 * C, B, -2 * A, 0, 0, 0, G])
    coast = onto_grid(gain["stage0_momentum"] * old["velocity"], f.state)
    new["velocity"] = into(coast + onto_grid(gain["stage0_step"] * drive, f.state), f.state)
    new["alpha"] = into(old["alpha"] + np.append(new["velocity"], 0) - onto_grid(pulled, f.state), f.state)
    return new


def narrowed(config, rounding):
    formats = config.formats.items()
    return config.with_formats(**{n: Format(f.integer, f.fraction - 4, rounding) for n, f in formats[:-1]})


ONE_START = Config(stages=(Stage(1, 30, 0.25, 0.05, 2.4, 0.5, 0.1),), search=Search(cell_points=0, draws=0))
BUILDS = {
    "fast": ONE_START,
    "even": narrowed(ONE_START, "even"),
    "floor": narrowed(ONE_START, "floor"),
    "saturating": ONE_START.with_formats(drive=Format(-7, 16), pull=Format(-6, 16)),
    "paper": Config.paper(steps=30),
    "lpnn": Config.preset("lpnn"),
}


@pytest.mark.parametrize("build", BUILDS)
def test_whole_passes(build):
    config = BUILDS[build]
    frame = np.rint(paper_scene(np.random.default_rng(2), level=0.3).points[::3] * 5000).astype(int)
    run, f = run_frame(frame, config, trace=1), config.formats
    formats = {"alpha": f.state, "velocity": f.state, "beta": f.multiplier, "gamma": f.multiplier}
    formats |= {"drive": f.drive, "lam": f.residual, "u": f.neuron, "zeta": f.neuron}
    states = {name: getattr(run.trace, name) / 2**format.fraction for name, format in formats.items()}
    X = rows_of(frame, run.packet, config)
    for step in (1, 2, 20):
        old = {name: values[step - 1] for name, values in states.items()}
        for name, value in expected_pass(X, old, states["lam"][step], config).items():
            assert np.array_equal(states[name][step], value), f"{name} in pass {step}"
    assert run.trace.saturated[20] == (build == "saturating")
