import numpy as np
import pytest
from scipy import stats

from ionodesk.errors import InsufficientDataError
from ionodesk.stats.overbound import TAIL_START, gaussian_overbound, tail_quantile


def test_false_alert_multiplier_of_one_in_a_million():
    assert tail_quantile(1e-6 / 2) == pytest.approx(4.892, abs=5e-4)


def test_bounds_both_tails_and_no_smaller_inflation_does():
    values = 3 + np.random.default_rng(1).standard_t(4, 2000)
    bound = gaussian_overbound(values)

    def bounded(inflation):
        gaussian = stats.norm(bound.mean, inflation * bound.sigma)
        tails = [(np.mean(values <= v), gaussian.cdf(v)) for v in values]
        tails += [(np.mean(values >= v), gaussian.sf(v)) for v in values]
        return all(seen <= model * (1 + 1e-9) for seen, model in tails if seen <= TAIL_START)

    assert bounded(bound.inflation)
    assert not bounded(bound.inflation * 0.99)


def test_a_few_samples_are_refused():
    with pytest.raises(InsufficientDataError):
        gaussian_overbound(np.array([1.0, 2.0, np.nan]))


def test_an_offset_moves_the_mean_and_leaves_the_sigma():
    values = np.random.default_rng(3).normal(0, 2, 1000)
    centred, offset = gaussian_overbound(values), gaussian_overbound(values + 50)
    assert (offset.mean, offset.sigma) == pytest.approx((values.mean() + 50, values.std()))
    assert offset.inflation == pytest.approx(centred.inflation)
