import numpy as np
import pytest

from elecmarket_env._core import sparse


@pytest.fixture(params=["coo", "csr", "csc"])
def triangle(request):
    """Edges 0-1, 1-2 and 0-2 of lengths 1, 2 and 4, and a node apart, with 64-bit indices."""
    graph = sparse.coo_array(([1.0, 2.0, 4.0], np.array([[0, 1, 0], [1, 2, 2]], np.int64)), shape=(4, 4))
    assert graph.tocsr().indices.dtype == np.int64
    return graph.asformat(request.param)


def test_narrowing_keeps_the_entries(triangle):
    narrowed = sparse.narrow(triangle)
    assert narrowed.indices.dtype == narrowed.indptr.dtype == np.int32
    assert narrowed.toarray().tolist() == triangle.toarray().tolist()


def test_the_routines_take_64_bit_indices(triangle):
    assert sparse.connected_components(triangle, directed=False)[1].tolist() == [0, 0, 0, 1]
    assert sparse.minimum_spanning_tree(triangle).sum() == 3
    assert sparse.shortest_path(triangle, directed=False, indices=0).tolist() == [0, 1, 3, np.inf]
    matrix, side = (triangle + sparse.eye_array(4)).tocsc(), np.array([6.0, 3.0, 1.0, 1.0])
    assert sparse.splu(matrix).solve(side) == pytest.approx(1)
    assert sparse.spsolve(matrix, side) == pytest.approx(1)


def test_indices_that_do_not_fit_are_refused():
    with pytest.raises(OverflowError, match="32-bit"):
        sparse.narrow(sparse.csr_array(([1.0], ([0], [2**31])), shape=(1, 2**31 + 1)))
