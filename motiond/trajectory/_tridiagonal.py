"""Solves block-tridiagonal systems in linear time, with no loop over the blocks.

Matrices have shape (3, 3, systems, blocks) and vectors (3, systems, blocks), so that each numpy
call works on long rows. One system of matrices may serve all the systems of vectors.
"""

import numpy as np

from motiond._arrays import Floats

_NEXT, _AFTER = np.array([1, 2, 0]), np.array([2, 0, 1])


def solve_tridiagonal(diagonal: Floats, upper: Floats, right: Floats) -> Floats:
    """Solve a symmetric, positive definite system, by removing every other block in turn."""
    if diagonal.shape[-1] == 1:
        return _apply(_inverse(diagonal), right)
    inverse, odd = _inverse(diagonal[..., 1::2]), right[..., 1::2]
    left_link, right_link = upper[..., 0::2], upper[..., 1::2]
    lefts, rights = left_link.shape[-1], right_link.shape[-1]
    before = _product(left_link, inverse)
    after = _product(right_link.swapaxes(0, 1), inverse[..., :rights])

    kept, wanted = diagonal[..., 0::2].copy(), right[..., 0::2].copy()
    kept[..., :lefts] -= _product(before, left_link.swapaxes(0, 1))
    kept[..., 1:] -= _product(after, right_link)
    wanted[..., :lefts] -= _apply(before, odd)
    wanted[..., 1:] -= _apply(after, odd[..., :rights])
    even = solve_tridiagonal(kept, -_product(before[..., :rights], right_link), wanted)

    solution = np.empty_like(right)
    solution[..., 0::2] = even
    solution[..., 1::2] = _apply(inverse, odd) - _apply(before.swapaxes(0, 1), even[..., :lefts])
    solution[..., 1 : 2 * rights : 2] -= _apply(after.swapaxes(0, 1), even[..., 1:])
    return solution


def _product(one: Floats, other: Floats) -> Floats:
    product: Floats = np.einsum("ij...,jk...->ik...", one, other)
    return product


def _apply(matrices: Floats, vectors: Floats) -> Floats:
    applied: Floats = np.einsum("ij...,j...->i...", matrices, vectors)
    return applied


def _inverse(matrices: Floats) -> Floats:
    next_rows, later_rows = matrices[_NEXT], matrices[_AFTER]
    cofactors = (
        next_rows[:, _NEXT] * later_rows[:, _AFTER] - next_rows[:, _AFTER] * later_rows[:, _NEXT]
    )
    inverse: Floats = cofactors.swapaxes(0, 1) / (matrices[0] * cofactors[0]).sum(axis=0)
    return inverse
