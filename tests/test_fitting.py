"""Maximum-likelihood fits against SciPy's densities, their intervals' coverage, and what they say."""

import math

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import optimize, stats

import selmaint_jax as sm
from selmaint_jax.analysis.fitting import likelihood
from selmaint_jax.analysis.fitting.observed import observed_hazard
from selmaint_jax.model import Weibull

pytestmark = pytest.mark.filterwarnings("error")

SCIPY = {
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "exponential": lambda rate: stats.expon(scale=1 / rate),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=math.exp(mu)),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "normal": stats.norm,
    "gompertz": lambda shape, rate: stats.gompertz(shape, scale=1 / rate),
    "loglogistic": lambda shape, scale: stats.fisk(shape, scale=scale),
}


def records(size, types=1, *, shape=3, entries=(0, 100), watched=60, seed=0):
    """Weibull lives of scale 100, each watched for a while from a random age."""
    rng = np.random.default_rng(seed)
    entry = rng.uniform(*entries, size * types)
    life = 100 * ((entry / 100) ** shape + rng.exponential(size=len(entry))) ** (1 / shape)
    time = np.minimum(life, entry + watched)
    return {"time": time, "event": life == time, "entry": entry, "type": np.repeat(np.arange(types), size)}


def log_likelihood(law, numbers, lives):
    frozen = SCIPY[law](*numbers)
    ends = np.where(lives["event"], frozen.logpdf(lives["time"]), frozen.logsf(lives["time"]))
    return float((ends - frozen.logsf(lives["entry"])).sum())


def weibull(lives):
    return sm.fit(lives, compare=False)


def test_every_law_is_fitted_at_the_top_of_its_likelihood():
    lives = records(40)
    [found] = sm.fit(lives).fits
    assert {entry.law for entry in found.comparison} == set(SCIPY)
    assert [entry.aic for entry in found.comparison] == sorted(entry.aic for entry in found.comparison)
    for entry in found.comparison:
        best = np.array(list(entry.parameters.values()))
        assert entry.log_likelihood == pytest.approx(log_likelihood(entry.law, best, lives), abs=1e-9)
        assert entry.aic == pytest.approx(2 * len(best) - 2 * entry.log_likelihood)
        for step in 1e-5 * np.diag(best):
            ahead, behind = (log_likelihood(entry.law, best + way * step, lives) for way in (1, -1))
            assert max(ahead, behind) < entry.log_likelihood and abs(ahead - behind) < 1e-10


def test_an_intervals_ends_are_where_the_profile_has_dropped():
    lives = records(20)
    found = weibull(lives)[0]
    drop = found.failures * math.log1p(stats.t.ppf(0.975, found.failures - 1) ** 2 / (found.failures - 1))
    for shape in found.intervals["shape"]:
        best = optimize.minimize_scalar(
            lambda s, k=shape: -log_likelihood("weibull", (k, s), lives), bounds=(20, 400)
        )
        assert 2 * (found.log_likelihood + best.fun) == pytest.approx(drop, abs=1e-4)


@pytest.mark.parametrize("design", [{"size": 4, "entries": (0, 0), "watched": math.inf}, {"size": 10}])
def test_intervals_cover_the_truth_in_small_samples_with_one_compilation(design):
    fits = [fit for fit in weibull(records(types=600, **design)).fits if fit.parameters]
    assert len(fits) > 570 and likelihood._kernel(Weibull, False)._cache_size() == 1
    for name, truth in (("shape", 3), ("scale", 100)):
        assert (
            0.93 < np.mean([fit.intervals[name][0] < truth < fit.intervals[name][1] for fit in fits]) < 0.98
        )


@pytest.mark.parametrize("unit", [1e-30, 1e30])
def test_the_unit_of_time_and_the_grouping_of_rows_change_nothing(unit):
    lives = records(12)
    plain = weibull({key: np.tile(column, 3) for key, column in lives.items()})[0]
    other = weibull(
        lives | {"time": lives["time"] * unit, "entry": lives["entry"] * unit, "count": [3] * 12}
    )[0]
    assert (other.failures, other.units) == (plain.failures, 36)
    assert other.intervals["shape"] == pytest.approx(plain.intervals["shape"], rel=1e-5)
    assert other.parameters["scale"] / unit == pytest.approx(plain.parameters["scale"], rel=1e-9)


@pytest.mark.parametrize(
    ("law", "lives", "cause"),
    [
        ("weibull", {"time": [100, 200], "event": [0, 0]}, "MTBF is above 100.1"),
        ("weibull", {"time": [0], "event": [0]}, "there are none"),
        ("weibull", {"time": [100, 200], "event": [1, 0]}, "needs at least 2"),
        *(
            (law, {"time": [90, 90, 50], "event": [1, 1, 0]}, "no maximum: every failure came at one age")
            for law in ("weibull", "lognormal", "normal", "gompertz", "loglogistic")
        ),
        # Failures just after entry, and long survivors: the hazard falls faster than any of these laws' can.
        *(
            (law, {"time": [101, 102, 9000, 9000], "event": [1, 1, 0, 0], "entry": [100] * 4}, "keeps rising")
            for law in ("weibull", "lognormal", "normal", "gompertz", "loglogistic")
        ),
    ],
)
def test_no_numbers_come_from_records_that_give_none(law, lives, cause):
    found = sm.fit(lives, law, compare=False)[0]
    assert found.parameters is found.intervals is found.log_likelihood is None
    assert cause in " ".join(found.notes)
    with pytest.raises(sm.ProblemError, match="no fit"):
        _ = found.life


@pytest.mark.parametrize(
    ("size", "shape", "notes"),
    [(80, 3, []), (80, 1, ["includes 1"]), (80, 0.5, ["below 1"]), (5, 9, ["Too few failures"])],
)
def test_a_fit_says_what_it_does_not_show(size, shape, notes):
    found = weibull(records(size, shape=shape, entries=(0, 0), watched=200))[0]
    assert len(found.notes) == len(notes) and all(
        part in note for part, note in zip(notes, found.notes, strict=True)
    )


def test_a_fit_is_found_by_its_type_or_its_position():
    fits = weibull(records(9) | {"type": ["pump"] * 9})
    assert fits["pump"] is fits[0] is fits[np.int64(0)]
    assert "pump" in fits and "fan" not in fits


def test_an_interval_is_open_where_the_records_set_no_limit():
    found = weibull({"time": [110, 150, 190, 200], "event": [1, 1, 1, 0], "entry": [100] * 4})[0]
    assert found.intervals["shape"][0] == 0 and "The records set no lower limit on shape." in found.notes


def test_the_plots_points_allow_for_censoring_and_truncation():
    by_hand = likelihood.Sample.of(
        [likelihood.ObservedLife(*row) for row in [(2, 1), (3, 0), (5, 1, 0, 2), (6, 0, 4)]]
    )
    np.testing.assert_allclose(observed_hazard(by_hand, None), [[2, 5], [1 / 8, 1 / 4 + (1 / 3 + 1 / 2) / 2]])
    found = weibull(records(4000, entries=(60, 100)))
    axes = sm.plot_fit(found, Figure().add_subplot())
    ages, heights = axes.collections[0].get_offsets().T
    assert np.abs(heights - 3 * np.log(ages / 100)).max() < 0.25
    ages, heights = axes.lines[0].get_data()
    shape, scale = found[0].parameters.values()
    np.testing.assert_allclose(heights, shape * np.log(ages / scale), atol=1e-9)
