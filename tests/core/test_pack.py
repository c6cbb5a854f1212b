import pickle

import numpy as np
import pytest
from numba import njit

from elecmarket_env._core.arrays import Matrix
from elecmarket_env._core.pack import Pack


class Inner(Pack):
    factor: float


class Outer(Pack):
    calls: int
    inner: Inner
    values: Matrix


@njit
def scale_last(pack):
    pack.calls += 1
    pack.values[-1, -1] *= pack.inner.factor
    return pack.values.shape


@pytest.fixture
def pack():
    return Outer(calls=0, inner=Inner(factor=2.5), values=np.ones((2, 3)))


def test_a_kernel_reads_and_writes_the_fields(pack):
    assert scale_last(pack) == (2, 3)
    assert pack.calls == 1
    assert pack.values.tolist() == [[1, 1, 1], [1, 1, 2.5]]


def test_a_kernel_sees_what_python_replaces(pack):
    scale_last(pack)
    pack.values = values = np.ones((1, 2))
    pack.inner.factor = 4
    assert scale_last(pack) == (1, 2)
    assert values.tolist() == [[1, 4]]


def test_an_array_of_another_type_or_order_is_copied(pack):
    pack.values = given = np.arange(6).reshape(2, 3).T
    scale_last(pack)
    assert pack.values.tolist() == [[0, 3], [1, 4], [2, 12.5]]
    assert given[-1, -1] == 5


def test_replace_shares_arrays_and_pickle_does_not(pack):
    shared, separate = pack.replace(inner=Inner(factor=3)), pickle.loads(pickle.dumps(pack))
    scale_last(shared)
    scale_last(separate)
    assert (pack.calls, pack.values[-1, -1], separate.values[-1, -1]) == (0, 3, 2.5)


def test_a_field_of_the_wrong_kind_is_refused(pack):
    with pytest.raises(AssertionError, match="values"):
        pack.values = np.ones(3)
    with pytest.raises(AssertionError, match="inner"):
        pack.inner = pack


def test_a_read_only_array_is_shared(pack):
    given = np.full((1, 1), 3.0)
    pack.values = np.broadcast_to(given, (1, 1))
    assert njit(lambda pack: pack.values[0, 0])(pack) == 3
    assert np.shares_memory(pack.values, given)
