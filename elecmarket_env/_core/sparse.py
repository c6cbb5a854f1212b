"""`scipy.sparse`, loaded on first use, with solvers that work on every supported SciPy.

A sparse array that is built from 64-bit indices keeps them. Before SciPy 1.17.1, some compiled routines
crash on those, so every matrix goes to such a routine through `narrow`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .lazy import import_quickly


def __getattr__(name: str) -> Any:
    if name.startswith("_"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_quickly("scipy.sparse"), name)


def narrow(matrix: Any) -> Any:
    """The matrix with 32-bit indices, in CSC form if it was and otherwise in CSR. It shares the values."""
    matrix = matrix if matrix.format == "csc" else matrix.tocsr()
    if matrix.indices.dtype == matrix.indptr.dtype == np.int32:
        return matrix
    if max(matrix.nnz, *matrix.shape) > np.iinfo(np.int32).max:
        raise OverflowError(f"A sparse matrix of shape {matrix.shape} is too large for 32-bit indices.")
    parts = matrix.data, matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    return type(matrix)(parts, shape=matrix.shape)


def _routine(module: str, name: str) -> Callable[..., Any]:
    def call(matrix: Any, *arguments: Any, **options: Any) -> Any:
        return getattr(import_quickly(f"scipy.sparse.{module}"), name)(narrow(matrix), *arguments, **options)

    return call


connected_components = _routine("csgraph", "connected_components")
minimum_spanning_tree = _routine("csgraph", "minimum_spanning_tree")
shortest_path = _routine("csgraph", "shortest_path")
splu = _routine("linalg", "splu")
spsolve = _routine("linalg", "spsolve")
