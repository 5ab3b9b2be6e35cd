"""Products of vectors and matrices, as kernels.

BLAS would start threads for them, which made fits ten times slower on a busy machine.
"""

import numpy as np

from .arrays import Floats, kernel, kernel_with

_BLOCK = 512  # columns at a time, so that they stay in the processor's cache


@kernel_with(fastmath={"reassoc", "contract"})
def dot(one: Floats, other: Floats) -> float:
    """The inner product over the length of `one`, summed in whatever order is fastest."""
    total = 0.0
    for i in range(len(one)):
        total += one[i] * other[i]
    return total


@kernel
def row_dots(matrix: Floats, vector: Floats) -> Floats:
    """matrix @ vector."""
    products = np.empty(len(matrix))
    for row in range(len(matrix)):
        products[row] = dot(matrix[row], vector)
    return products


@kernel
def row_products(one: Floats, other: Floats) -> Floats:
    """one @ other.T."""
    products = np.zeros((len(one), len(other)))
    for low in range(0, one.shape[1], _BLOCK):
        for a in range(len(one)):
            for b in range(len(other)):
                products[a, b] += dot(one[a, low : low + _BLOCK], other[b, low : low + _BLOCK])
    return products


@kernel
def row_sum(weights: Floats, matrix: Floats) -> Floats:
    """weights @ matrix."""
    total = np.zeros(matrix.shape[1])
    for row in range(len(matrix)):
        weight = weights[row]
        if weight != 0:
            for i in range(len(total)):
                total[i] += weight * matrix[row, i]
    return total


@kernel_with(fastmath={"contract"})
def add_multiple(total: Floats, factor: float, values: Floats) -> None:
    """total += factor * values, over the length of `total`."""
    for i in range(len(total)):
        total[i] += factor * values[i]


@kernel
def copy_into(source: Floats, out: Floats) -> None:
    """Over the length of the shorter. Numba's own slice assignment is slow to compile."""
    for i in range(min(len(source), len(out))):
        out[i] = source[i]
