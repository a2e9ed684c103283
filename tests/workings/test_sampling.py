"""The checks of sampling error say yes or no only if clustering would not change the answer."""

import numpy as np
import pytest

from workings.sampling import Estimate, above_zero, exceeds, near, passes, pooled, rejects


def test_pooling_and_subtracting_by_hand():
    one, other = Estimate(0.3, 0.01), Estimate(0.8, 0.04)
    assert pooled([one, other]) == pytest.approx((0.4, 0.008))
    assert one.less(other) == pytest.approx((-0.5, 0.05))
    assert one.interval() == pytest.approx((0.104, 0.496)) and one.z == pytest.approx(3)
    assert np.isnan(pooled([one, Estimate()])).all()


@pytest.mark.parametrize(
    ("scores", "expected"),
    [(2.41, "yes"), (2.39, "open"), (-2.39, "open"), (-2.41, "no"), ([9, 1], "open"), ([9, -3], "no"), (np.nan, None)],
)
def test_a_direction_needs_1_96_standard_errors_after_the_design_effect(scores, expected):
    assert above_zero(scores) == expected


@pytest.mark.parametrize(  # the 5% point on 20 d.f. is 31.41
    ("statistic", "expected"),
    [(31.4, ("yes", "no")), (31.5, ("open", "open")), (47.1, ("open", "open")), (47.2, ("no", "yes"))],
)
def test_a_rejection_that_the_design_effect_undoes_is_open(statistic, expected):
    assert (passes(statistic, 20), rejects(statistic, 20)) == expected


@pytest.mark.parametrize(
    ("interval", "expected"),
    [((8, 7, 9), "yes"), ((8, 6.1, 9.9), "open"), ((7, 6.1, 7.9), "open"), ((7, 6.5, 7.5), "no")],
)
def test_a_size_of_8(interval, expected):
    assert near(8, *interval) == expected


def test_what_is_missing_is_never_a_no():
    assert exceeds([2, 3], 1) is True and exceeds([2, 1], 1) is False
    assert {exceeds([0, np.nan], 1), passes(np.nan, 3), rejects(5, 0), near(8, np.nan, 1, 2)} == {None}
