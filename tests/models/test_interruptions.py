"""Compositions, against women who live through them event by event, and against quadrature."""

import pickle
from itertools import permutations

import numpy as np
import pytest
from scipy import integrate, linalg, stats

import fbilib as fbi

TIMES = np.array([0.25, 1, 2, 3.3, 6.25])
WOMEN = 100_000
A_YEAR, TWO_YEARS = fbi.Duration([0, 1], [1, 0]), fbi.Duration([0, 2], [1, 0])
FRAIL = fbi.Frailty(fbi.Exponential())


def drawn(duration, generator):
    return np.interp(-generator.random(WOMEN), -duration.remaining, duration.times, right=1e6)


def lived(model, values, x, generator):
    """Each woman's wait. Conceptions are offered at her own rate, and count only while she is at home and recovered."""
    rate, stretch, begins, offset = np.ones(WOMEN), 1.0, np.zeros(WOMEN), np.zeros(WOMEN)
    leaves, returns, loss, recovery = np.full(WOMEN, np.inf), np.inf, 0.0, 1.0
    *wrappers, core = model.layers()
    for layer in wrappers:
        match layer:
            case fbi.Sterility():
                begins[generator.random(WOMEN) < values["sterile"]] = 1e6
            case fbi.Delay():
                stay = generator.choice(layer.lengths, WOMEN, p=layer.shares)
                begins, offset = begins + stay, offset + stay
            case fbi.Visit():
                leaves = np.where(generator.random(WOMEN) < layer.share, offset + drawn(layer.start, generator), 1e6)
                returns = leaves + drawn(layer.length, generator)
            case fbi.FoetalLoss():
                loss, recovery = layer.loss, layer.recovery
            case fbi.Frailty():
                rate *= generator.gamma(1 / values["frailty"], values["frailty"], WOMEN)
            case fbi.Covariates(effect="hazard"):
                rate *= np.exp(values["x"] * x)
            case fbi.Covariates():
                stretch = np.exp(values["x"] * x)

    years, shape = np.linspace(0, 20, 20_001), None
    match core:
        case fbi.GammaMixed():
            rate *= generator.gamma(values["shape"], 1 / values["scale"], WOMEN)
        case fbi.BetaGeometric():
            rate *= -12 * np.log1p(-generator.beta(values["a"], values["b"], WOMEN))
        case fbi.AdolescentSterility():
            immature = generator.random(WOMEN) < values["immature"]
            begins = begins + immature * generator.exponential(1 / values["maturation"], WOMEN)
            rate *= values["rate"]
        case _:
            shape = core.cumulative_hazard(years, values)
    shape = years if shape is None else shape

    waits, recovered, run = np.full(WOMEN, np.inf), np.zeros(WOMEN), np.zeros(WOMEN)
    going = np.ones(WOMEN, dtype=bool)
    while going.any():
        run[going] += generator.exponential(size=going.sum()) / rate[going]
        now = np.full(WOMEN, np.inf)
        now[going] = begins[going] + stretch * np.interp(run[going], shape, years, right=np.inf)
        going &= now < TIMES[-1]
        conceives = np.flatnonzero(going & (now >= recovered) & ~((leaves <= now) & (now < returns)))
        lost = generator.random(len(conceives)) < loss
        recovered[conceives[lost]] = now[conceives[lost]] + generator.exponential(recovery, lost.sum())
        waits[conceives[~lost]], going[conceives[~lost]] = now[conceives[~lost]], False
    return waits


def random_duration(generator):
    """With a point mass, perhaps at 0, and some who never end."""
    times = np.sort(generator.uniform(0, 2.5, 3)) * [generator.integers(2), 1, 1]
    return fbi.Duration([0, times[0], *times], [1, *np.sort(generator.random(4) * [1, 1, 1, 0.1])[::-1]])


ORDERS = list(permutations(range(4)))
CORES = [
    (fbi.StepHazard(1.3), {"rate": 0.3, "ratio": 2.5}),
    (fbi.LinearHazard(), {"q0": 0.2, "q1": 0.3}),
    (fbi.Weibull(), {"shape": 0.7, "scale": 1.2}),
    (fbi.GammaMixed(), {"shape": 1.5, "scale": 1.4}),
    (fbi.BetaGeometric(), {"a": 2.0, "b": 20.0}),
    (fbi.AdolescentSterility(), {"rate": 1.2, "maturation": 0.8, "immature": 0.6}),
    (fbi.Weibull(), {"shape": 1.8, "scale": 1.5}),
]


@pytest.mark.parametrize("seed", range(28))
def test_any_order_of_wrappers_against_women_followed_event_by_event(seed):
    generator = np.random.default_rng(seed)
    model, values = CORES[seed % len(CORES)]
    if not model.traits.mixture:
        model = fbi.Covariates(model, ["x"], "time" if isinstance(model, fbi.Weibull) and seed % 2 else "hazard")
        model = fbi.Frailty(model) if generator.random() < 0.7 else model
    wrappers = [
        lambda inner: fbi.Visit(inner, random_duration(generator), random_duration(generator), 0.9),
        lambda inner: fbi.FoetalLoss(inner, 0.3, 0.8),
        lambda inner: fbi.Delay(inner, [0, 0.7], [0.4, 0.6]),
        fbi.Sterility,
    ]
    order = ORDERS[seed % len(ORDERS)]
    for place in order if seed < len(ORDERS) else order[: seed - len(ORDERS)]:
        model = wrappers[place](model)
    values = values | {"x": 0.6, "frailty": generator.uniform(0.2, 1.2), "sterile": 0.1}

    ratios = {layer.ratio_key: np.exp(0.6) for layer in model.layers() if isinstance(layer, fbi.Covariates)}
    waits = lived(model, values, 1, generator)
    assert model.survival(TIMES, values | ratios) == pytest.approx((waits[:, None] > TIMES).mean(axis=0), abs=0.005)
    assert not model.warnings


@pytest.mark.parametrize(
    ("model", "by_quadrature"),
    [
        (fbi.Visit(FRAIL, A_YEAR, TWO_YEARS), [0.67438, 0.51565, 0.32468, 0.21368, 0.15152, 0.10582]),
        (fbi.FoetalLoss(FRAIL, 0.15, 0.5), [0.57070, 0.37042, 0.25799, 0.18909, 0.14416, 0.10722]),
    ],
)
def test_a_frailty_stays_with_a_woman(model, by_quadrature):
    found = model.survival([1, 2, 3, 4, 5, 6.25], {"rate": 0.8, "frailty": 0.5})
    assert found == pytest.approx(by_quadrature, abs=6e-6)


@pytest.mark.parametrize("frailty", [0, 1e-4, 0.3, 2, 10, 100])
@pytest.mark.parametrize(("leaves", "away"), [(0, 0.5), (0.5, 1.5), (0.37, 0), (1, 1)])
def test_a_fixed_visit_only_takes_its_time_out(frailty, leaves, away):
    model = fbi.Visit(FRAIL, fbi.Duration.exactly(leaves), fbi.Duration.exactly(away))
    values, times = {"rate": 0.8, "frailty": frailty}, np.append(0, TIMES)
    exposure = times - np.clip(times - leaves, 0, away)
    assert model.survival(times, values) == pytest.approx(FRAIL.survival(exposure, values), abs=1e-5)


def test_recovery_goes_on_during_a_fixed_visit():
    model = fbi.Visit(fbi.FoetalLoss(FRAIL, 0.3, 0.8), fbi.Duration.exactly(0.6), fbi.Duration.exactly(0.5))

    def waiting(multiplier):
        def moves(rate, years):
            return linalg.expm(np.array([[-rate, 1 / 0.8], [0.3 * rate, -1 / 0.8]]) * years)

        own = moves(0.9 * multiplier, 1.9) @ moves(0, 0.5) @ moves(0.9 * multiplier, 0.6)
        return own[:, 0].sum() * stats.gamma.pdf(multiplier, 2, scale=0.5)

    expected = integrate.quad(waiting, 0, 30)[0]
    assert model.survival(3, {"rate": 0.9, "frailty": 0.5}) == pytest.approx(expected, abs=1e-6)


def test_the_curve_does_not_depend_on_the_other_times_asked_for():
    model, values = fbi.Visit(FRAIL, A_YEAR, TWO_YEARS), {"rate": 0.8, "frailty": 0.5}
    times = [40, 0, 1.7, 0.01, 1.7, 3]
    assert model.survival(times, values) == pytest.approx([model.survival(t, values)[0] for t in times], abs=1e-14)


@pytest.mark.parametrize("effects", ["hazard", "time"])
@pytest.mark.parametrize("women", [5, 200])
def test_many_women_at_once_have_the_curves_and_slopes_of_each_alone(effects, women):
    layer, generator = fbi.Covariates(fbi.Weibull(), ["x"], effects), np.random.default_rng(0)
    model, values = fbi.Visit(fbi.Frailty(layer), A_YEAR, TWO_YEARS), {"shape": 1.3, "scale": 1.5, "frailty": 0.4}
    times, ratios = generator.choice(TIMES, women), np.exp(generator.normal(size=women) + 1e-100j)
    together = model.survival(times, values | {layer.ratio_key: ratios})[:5]
    alone = np.ravel([model.survival(t, values | {layer.ratio_key: ratio}) for t, ratio in zip(times[:5], ratios)])
    assert together.real == pytest.approx(alone.real, abs=1e-7)
    assert 1e100 * together.imag == pytest.approx(1e100 * alone.imag, abs=1e-6)


def test_a_regression_inside_a_visit_finds_one_womans_ratio_and_the_outer_order_warns():
    inner = fbi.Frailty(fbi.Covariates(fbi.Exponential(), ["x"]))
    model, edges = fbi.Visit(inner, A_YEAR, TWO_YEARS), np.array([0, 1, 2, 3, 4, 5, 6.25, np.inf])
    curves = [fbi.Visit(FRAIL, A_YEAR, TWO_YEARS).survival(edges, {"rate": r, "frailty": 0.5}) for r in (0.8, 1.6)]
    women = -1e4 * np.diff(curves).ravel()
    sample = fbi.Sample.from_intervals(
        np.tile(edges[:-1], 2), np.tile(edges[1:], 2), count=women, covariates={"x": np.repeat([0, 1], 7)}
    )
    result = pickle.loads(pickle.dumps(fbi.fit(model, sample)))
    assert dict(result.estimates) == pytest.approx({"rate": 0.8, "x": np.log(2), "frailty": 0.5}, rel=1e-5)
    assert not result.warnings

    outer = fbi.fit(fbi.Frailty(fbi.Covariates(fbi.Visit(fbi.Exponential(), A_YEAR, TWO_YEARS), ["x"])), sample)
    assert outer.estimates["frailty"] < 0.48
    assert "write Visit(Frailty(Covariates(Exponential(), ...)), ...)" in outer.warnings[0]


def test_an_interruption_tells_adolescent_sterilitys_twins_apart():
    plain, values = fbi.AdolescentSterility(), {"rate": 0.635, "maturation": 0.938, "immature": 0.617}
    model = fbi.Visit(plain, A_YEAR, TWO_YEARS)
    assert abs(model.survival(2, values) - model.survival(2, plain.traits.twin(values))) > 0.005
    assert model.traits.twin is None


def test_a_pause_is_not_sterility_under_another_name():
    sample = fbi.Sample.from_table(
        [0, 1, 2, 3, 4, 5, 6.25], [1, 2, 3, 4, 5, 6.25, None], [332, 796, 976, 439, 174, 90, 193]
    )
    visit = fbi.Visit(fbi.StepHazard(at=1), fbi.Duration([0, 0.5], [1, 0]), fbi.Duration([0, 0.5, 2], [1, 1, 0]))
    assert not fbi.fit(fbi.Sterility(visit), sample).hidden_sterility

    some_stay_away = fbi.Visit(fbi.Exponential(), A_YEAR, fbi.Duration([0, 1], [1, 0.2]))
    for model, values in (some_stay_away, {"rate": 1}), (visit.around(fbi.LinearHazard()), {"q0": 0.8, "q1": -0.1}):
        assert "another name" in fbi.fit(model, sample, fixed=values).hidden_sterility
