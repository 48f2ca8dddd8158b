"""Solves block-tridiagonal systems in linear time, with no loop over the blocks.

Matrices have shape (3, 3, systems, blocks) and vectors (3, systems, blocks), so that each numpy
call works on long rows. One system of matrices may serve all the systems of vectors.
"""

import numpy as np

from motiond._arrays import Floats
from motiond._work import Work, pieces

_NEXT, _AFTER = np.array([1, 2, 0]), np.array([2, 0, 1])


def solve_tridiagonal(diagonal: Floats, upper: Floats, right: Floats, piece: int) -> Work[None]:
    """Solve a symmetric, positive definite system, by removing every other block in turn.

    The solution replaces `right`, and `diagonal` is spoilt. Each step removes `piece` blocks.
    """
    if diagonal.shape[-1] == 1:
        right[:] = _apply(_inverse(diagonal), right)
        return
    kept, even, odd = diagonal[..., 0::2], right[..., 0::2], right[..., 1::2]
    links, removed = np.empty_like(upper[..., 1::2]), []
    for start, end in pieces(odd.shape[-1], piece):
        inverse = _inverse(diagonal[..., 2 * start + 1 : 2 * end : 2])
        left_link = upper[..., 2 * start : 2 * end : 2]
        right_link = upper[..., 2 * start + 1 : 2 * end : 2]
        rights = right_link.shape[-1]
        before = _product(left_link, inverse)
        after = _product(right_link.swapaxes(0, 1), inverse[..., :rights])
        yield
        kept[..., start:end] -= _product(before, left_link.swapaxes(0, 1))
        kept[..., start + 1 : end + 1] -= _product(after, right_link)
        links[..., start:end] = -_product(before[..., :rights], right_link)
        even[..., start:end] -= _apply(before, odd[..., start:end])
        even[..., start + 1 : end + 1] -= _apply(after, odd[..., start : start + rights])
        removed.append((start, end, inverse, before.swapaxes(0, 1), after.swapaxes(0, 1)))
        yield
    yield from solve_tridiagonal(kept, links, even, piece)
    for start, end, inverse, before, after in removed:
        solved = _apply(inverse, odd[..., start:end]) - _apply(before, even[..., start:end])
        solved[..., : after.shape[-1]] -= _apply(after, even[..., start + 1 : end + 1])
        odd[..., start:end] = solved
        yield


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
