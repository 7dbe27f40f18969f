"""Tables of linear expressions, against NumPy and plain loops on the same numbers."""

import cvxpy as cp
import numpy as np
import pytest

from models.constraints.linear import Variable, cvxpy_constraints, total
from models.solvers.program import from_cvxpy

INTERVALS, ITEMS = 5, 3
WEIGHTS = np.array([[1.0, 0.0], [0.0, 0.0], [2.0, -3.0]])
BY_ITEM = np.array([2.0, 0.0, -1.5])


def table_and_numbers(*shape):
    """A table with a constant and two variables in each cell, and what it comes to at random values."""
    rng = np.random.default_rng(0)
    a, b = Variable(-np.inf, np.full(shape, np.inf)), Variable(-np.inf, np.full(shape, np.inf))
    a_values, b_values, factor, constant = rng.normal(size=(4, *shape))
    a.flat.value, b.flat.value = a_values.ravel(), b_values.ravel()
    return factor * a + b + constant, factor * a_values + b_values + constant


def assert_comes_to(table, expected):
    assert table.shape == expected.shape
    np.testing.assert_allclose(table.value(lambda variable: variable.value), expected, atol=1e-12)
    np.testing.assert_allclose(table.to_cvxpy().value, expected.ravel(), atol=1e-12)
    assert total([table, table]).to_cvxpy().value == pytest.approx(2 * expected.sum())


AS_NUMPY = {
    "by item": lambda x: BY_ITEM * x - BY_ITEM,
    "from a number": lambda x: 1 - x * 3,
    "times zero": lambda x: 0 * x + BY_ITEM,
    "cancelling": lambda x: -x + x,
    "broadcast": lambda x: x[..., -1:, :] + x[..., :1],
    "widened by a factor": lambda x: x[..., :1] * BY_ITEM,
    "items repeated": lambda x: x[..., [2, 0, 2, 2]],
    "masked": lambda x: x[np.arange(x.size).reshape(x.shape) % 4 == 1],
    "weighted sums": lambda x: x @ WEIGHTS,
    "over items": lambda x: x.sum(axis=-1),
    "over intervals": lambda x: x.sum(axis=-2),
    "over no items": lambda x: x[..., :0].sum(axis=-1),
}


@pytest.mark.parametrize("shape", [(INTERVALS, ITEMS), (2, INTERVALS, ITEMS), (1, ITEMS)])
@pytest.mark.parametrize("name", AS_NUMPY)
def test_a_table_acts_as_an_array(name, shape):
    table, numbers = table_and_numbers(*shape)
    assert_comes_to(AS_NUMPY[name](table), AS_NUMPY[name](numbers))


def test_sums_by_group():
    table, numbers = table_and_numbers(INTERVALS, ITEMS)
    expected = np.column_stack([numbers[:, 1], np.zeros(INTERVALS), numbers[:, 0] + numbers[:, 2]])
    assert_comes_to(table.sum_by(np.array([2, 0, 2]), 3), expected)


@pytest.mark.parametrize("intervals", [1, INTERVALS])
def test_neighbours_in_time_stay_within_their_scenario(intervals):
    table, numbers = table_and_numbers(2, intervals, ITEMS)
    before, before_numbers = table_and_numbers(ITEMS)
    previous, following = np.empty((2, *numbers.shape))
    for s, t in np.ndindex(2, intervals):
        previous[s, t] = numbers[s, t - 1] if t > 0 else before_numbers
        following[s, t] = numbers[s, t + 1] if t + 1 < intervals else BY_ITEM
    assert_comes_to(table.previous(before), previous)
    assert_comes_to(table.previous(before_numbers), previous)
    assert_comes_to(table.next(BY_ITEM), following)


@pytest.mark.parametrize(
    ("first", "last"), [([0, 0, 0], [0, 1, 3]), ([1, 2, 4], [2, 1, 99]), ([7, 7, 7], [9, 9, 9])]
)
def test_sums_over_time_stop_at_the_ends(first, last):
    table, numbers = table_and_numbers(INTERVALS, ITEMS)

    def weight(k):
        return BY_ITEM + k

    plain, back, ahead = np.zeros((3, INTERVALS, ITEMS))
    for t, item in np.ndindex(INTERVALS, ITEMS):
        for k in range(first[item], last[item] + 1):
            if t - k >= 0:
                plain[t, item] += numbers[t - k, item]
                back[t, item] += weight(k)[item] * numbers[t - k, item]
            if t + k < INTERVALS:
                ahead[t, item] += weight(k)[item] * numbers[t + k, item]
    first, last = np.array(first), np.array(last)
    assert_comes_to(table.sum_back(first, last), plain)
    assert_comes_to(table.sum_back(first, last, weight), back)
    assert_comes_to(table.sum_ahead(first, last, weight), ahead)


def compiled(*rows):
    return from_cvxpy(cp.Problem(cp.Minimize(0), cvxpy_constraints(list(rows))))[0]


def test_the_example_of_the_docstring():
    u = Variable(0, np.ones((3, 2)), integer=True)
    p = Variable(0, np.full((3, 2), 100))
    RU, p_before = np.array([20, 100]), np.array([50, 0])
    program = compiled((p - p.previous(p_before) <= RU * u).where(RU < 100))
    assert program.matrix.toarray().tolist() == [
        [-20, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0],
        [0, 0, -20, 0, 0, 0, -1, 0, 1, 0, 0, 0],
        [0, 0, 0, 0, -20, 0, 0, 0, -1, 0, 1, 0],
    ]
    assert program.row_high.tolist() == [50, 0, 0]
    assert program.high.tolist() == [1] * 6 + [100] * 6
    assert program.integer.tolist() == [True] * 6 + [False] * 6


def test_each_comparison_keeps_its_sense_with_the_array_on_either_side():
    x, limit = Variable(0, [9]), np.array([4.0])
    program = compiled(x == limit, x <= limit, limit >= x, x >= limit, limit <= x)
    assert program.matrix.toarray().ravel().tolist() == [1, 1, 1, -1, -1]
    assert program.row_high.tolist() == [4, 4, 4, -4, -4]
    assert program.row_low.tolist() == [4, *[-np.inf] * 4]


def test_a_chained_comparison_is_refused():
    """Python would keep only its second half."""
    with pytest.raises(TypeError, match="two"):
        _ = 0 <= Variable(0, [9]) <= 4
