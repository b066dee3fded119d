"""Rotatotopes: products of matrix zonotopes and zonotopes (Sec. IV-A.2), their reduction (App. D-D) and `eval`."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from armtd_safety._arrays import Array
from armtd_safety._motion.paper.zonotope import BETA, Indices, Zonotope, has_factor


class Rotatotope(Zonotope):
    """Like a zonotope, but a generator may have several indeterminates, which multiply."""

    def times(self, other: Zonotope) -> Rotatotope:
        """Every product of a matrix in this set and one in the other: each term times each term."""
        sets, left, rows, inner = self.terms.shape
        _, right, _, columns = other.terms.shape
        terms = self.terms.reshape(sets, 1, left * rows, inner) @ other.terms
        factors = other.factors[:, :, None] | self.factors[:, None, :]
        return Rotatotope(terms.reshape(sets, right * left, rows, columns), factors.reshape(sets, right * left))

    def reduce(self, keep: int) -> Rotatotope:
        """A superset: the `keep` longest generators, and an axis-aligned box, no longer sliceable, round the rest."""
        sets, count, rows, columns = self.terms.shape
        flat = self.terms.reshape(sets, count, rows * columns)
        # Single precision makes generators of equal length tie, so that rounding does not choose between them.
        lengths = np.einsum("ste,ste->st", flat, flat).astype(np.float32)
        lengths[:, 0] = np.inf
        kept = np.arange(sets)[:, None], np.argsort(-lengths, axis=1, kind="stable")[:, : keep + 1]
        dropped = np.ones((sets, count))
        dropped[kept] = 0.0
        box = (dropped[:, None] @ np.abs(flat)) * np.eye(rows * columns)
        terms = np.concatenate([flat[kept], box], axis=1)
        factors = np.concatenate([self.factors[kept], np.full((sets, rows * columns), BETA)], axis=1)
        return Rotatotope(terms.reshape(sets, -1, rows, columns), factors)

    @property
    def fully_sliceable(self) -> NDArray[np.bool_]:
        """For each term, whether slicing by κ evaluates all of its indeterminates. That includes the centre."""
        return np.asarray(self.factors & BETA == 0)

    def evaluate(self, kappa: Array) -> Array:
        """`eval`: the points (set, 3) to which the fully sliceable terms slice. Each is a polynomial in κ."""
        monomials, index = self._monomials
        values = np.where(has_factor(monomials, len(kappa)), kappa, 1.0).prod(axis=-1) * (monomials < BETA)
        return np.asarray((values[index][:, None] @ self.terms[..., 0])[:, 0])

    def jacobian(self, kappa: Array) -> Array:
        """The derivatives (set, 3, joint) of those points. No κ_j is a factor twice, so each just drops out."""
        monomials, index = self._monomials
        present = has_factor(monomials, len(kappa))
        others = np.where(present[:, None] & ~np.eye(len(kappa), dtype=bool), kappa, 1.0).prod(axis=-1)
        slopes = others * present * (monomials < BETA)[:, None]
        return np.asarray(self.terms[..., 0].transpose(0, 2, 1) @ slopes[index])

    @cached_property
    def _monomials(self) -> tuple[Indices, Indices]:
        """The few distinct products of indeterminates, and which of them each term has."""
        monomials, index = np.unique(np.minimum(self.factors, BETA), return_inverse=True)
        return monomials, index.reshape(self.factors.shape)
