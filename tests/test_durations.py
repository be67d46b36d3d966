"""Quantiles, tail chances and means of durations."""

import numpy as np
import pytest
from scipy import special, stats

from selmaint_jax.lowering.survival import normal
from selmaint_jax.lowering.survival.durations import chance_at_least, longest_sure_time, mean, quantile
from selmaint_jax.model import Discrete, Gamma, Lognormal, Triangular, TruncatedNormal, Uniform

LAWS = [
    (Uniform(min=2, max=9), stats.uniform(2, 7)),
    (Triangular(min=1, mode=3, max=9), stats.triang(0.25, 1, 8)),
    (Triangular(min=0, mode=0, max=8), stats.triang(0, 0, 8)),
    (Triangular(min=0, mode=8, max=8), stats.triang(1, 0, 8)),
    (Gamma(shape=0.4, scale=3), stats.gamma(0.4, scale=3)),
    (Lognormal(mu=1, sigma=2), stats.lognorm(2, scale=np.e)),
    (TruncatedNormal(mean=8, sd=2, min=5, max=14), stats.truncnorm(-1.5, 3, 8, 2)),
    (TruncatedNormal(mean=8, sd=0.01, min=0, max=1000), stats.truncnorm(-800, 99200, 8, 0.01)),
    (TruncatedNormal(mean=8, sd=1, min=58, max=70), stats.truncnorm(50, 62, 8, 1)),
    (TruncatedNormal(mean=80, sd=1, min=0, max=30), stats.truncnorm(-80, -50, 80, 1)),
    (TruncatedNormal(mean=8, sd=10, min=0, max=9), stats.truncnorm(-0.8, 0.1, 8, 10)),
    (TruncatedNormal(mean=8, sd=1e12, min=2, max=9), stats.uniform(2, 7)),
]


@pytest.mark.parametrize(("law", "peer"), LAWS)
def test_continuous_laws_match_scipy(law, peer):
    assert mean(law) == pytest.approx(peer.mean(), rel=1e-11)
    for p in (0.001, 0.2, 0.5, 0.95):
        assert quantile(law, p) == pytest.approx(peer.ppf(p), rel=1e-11)
        assert longest_sure_time(law, p) == pytest.approx(peer.isf(p), rel=1e-11)
        assert chance_at_least(law, peer.isf(p)) == pytest.approx(p, rel=1e-9)
    assert longest_sure_time(law, 1) == getattr(law, "min", 0)
    assert chance_at_least(law, 0) == 1
    assert chance_at_least(law, 1e300) == 0


def test_discrete_law_is_right_at_its_atoms():
    law = Discrete(values=[8, 0.3, 0.1, 5, 5], probabilities=[0.7, 0.1, 0, 0.1, 0.1])
    assert [longest_sure_time(law, c) for c in (1, 0.91, 0.9, 0.71, 0.7, 0.01)] == [0.3, 0.3, 5, 5, 8, 8]
    assert [quantile(law, p) for p in (0, 0.1, 0.11, 0.3, 0.31, 1)] == [0.3, 0.3, 5, 5, 8, 8]
    assert [chance_at_least(law, x) for x in (0.1 + 0.2, 0.31, 5, 8, 8.1)] == pytest.approx(
        [1, 0.9, 0.9, 0.7, 0]
    )
    assert mean(law) == pytest.approx(6.63)


def test_the_plain_normal_functions_agree_with_scipy_into_the_far_tail():
    for score in (-300, -37.5, -36.9, -8, -1e-9, 0, 3, 30, 50):
        assert normal.log_ndtr(score) == pytest.approx(special.log_ndtr(score), rel=1e-12, abs=1e-300)
    for logs in ([-689.0, -40, -3, -0.7], [-5000.0, -1]):
        assert normal.ndtri_exp(np.array(logs)) == pytest.approx(special.ndtri_exp(logs), rel=1e-13)
