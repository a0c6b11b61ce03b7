import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import lsq_linear

from iml.estimation.least_squares import least_squares, scipy_least_squares


def rosenbrock(x, problems):
    return np.column_stack([10 * (x[:, 1] - x[:, 0] ** 2), 1 - x[:, 0]])


@pytest.mark.parametrize("solve", [least_squares, scipy_least_squares])
def test_a_curved_valley_is_followed_to_its_minimum(solve):
    found = solve(rosenbrock, [[-1.2, 1.0], [2.0, -1.0]])
    assert found.converged.all()
    np.testing.assert_allclose(found.x, 1, atol=1e-4)


@given(st.integers(0, 10_000))
def test_a_bounded_linear_problem_reaches_scipys_cost(seed):
    random = np.random.default_rng(seed)
    matrix, target = random.normal(size=(12, 5)), 3 * random.normal(size=12)
    found = least_squares(lambda x, _: x @ matrix.T - target, random.uniform(-0.5, 0.5, (1, 5)), -0.5, 0.5)
    assert np.abs(found.x).max() <= 0.5
    assert found.cost[0] == pytest.approx(2 * lsq_linear(matrix, target, (-0.5, 0.5), "bvls").cost, rel=1e-4)


def test_equal_bounds_fix_an_unknown():
    found = least_squares(rosenbrock, [[0.0, 0.0]], [0.5, -9], [0.5, 9])
    np.testing.assert_allclose(found.x, [[0.5, 0.25]], atol=1e-6)


def test_a_start_that_fails_is_flagged_and_leaves_the_others_unchanged():
    def residuals(x, problems):
        return np.where(x[:, :1] > 5, np.nan, rosenbrock(x, problems))

    found, alone = (
        least_squares(residuals, [[6.0, 0.0], [-1.2, 1.0]]),
        least_squares(residuals, [[-1.2, 1.0]]),
    )
    assert found.converged.tolist() == [False, True]
    assert found.cost[0] == np.inf
    np.testing.assert_array_equal(found.x[1], alone.x[0])


def test_running_out_of_iterations_is_not_convergence():
    assert not least_squares(rosenbrock, [[-1.2, 1.0]], iterations=2).converged[0]
