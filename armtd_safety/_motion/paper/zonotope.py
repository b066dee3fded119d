"""Zonotopes, slicing (Alg. 1) and half-spaces (Sec. III-2, IV-B.2)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from armtd_safety._arrays import Array

Indices = NDArray[np.int64]
Self = TypeVar("Self", bound="Zonotope")

#: A term's indeterminates are the bits of a number. Bit j is ⟨κ_j⟩, the scaled acceleration of the chain's joint j.
MOST_JOINTS = 48
#: This bit stands for all the others, the ⟨β⟩, which are never evaluated and so need not be told apart.
BETA = 1 << MOST_JOINTS


@dataclass(frozen=True, eq=False)
class Zonotope:
    """A batch of sets {Σ term · (its indeterminates)}, with every indeterminate in [-1, 1].

    `terms` is (set, term, rows, columns), so a vector is one column, and `factors` is (set, term). Term 0 is the
    centre, which has no indeterminates; the rest are the generators.
    """

    terms: Array
    factors: Indices

    @property
    def centre(self) -> Array:
        return self.terms[:, 0]

    @property
    def generators(self) -> Array:
        return self.terms[:, 1:]

    def __getitem__(self: Self, sets: Indices) -> Self:
        return type(self)(self.terms[sets], self.factors[sets])

    def slice(self: Self, kappa: Array) -> Self:
        """Alg. 1: the subset in which each ⟨κ_j⟩ is kappa[j]. A fully sliced generator moves into the centre."""
        values = np.where(has_factor(self.factors, len(kappa)), kappa, 1.0).prod(axis=-1)
        terms, factors = self.terms * values[..., None, None], self.factors & BETA
        fully_sliced = factors == 0
        centre = np.einsum("st,strc->src", fully_sliced.astype(float), terms)
        terms[fully_sliced] = 0.0
        terms[:, 0] = centre
        return type(self)(terms, factors)


def has_factor(factors: Indices, joints: int) -> NDArray[np.bool_]:
    """Whether ⟨κ_j⟩ is among the factors, for each j: an array (..., joints)."""
    return np.asarray((factors[..., None] >> np.arange(joints)) & 1 == 1)


def half_spaces(directions: Array, lengths: Array) -> tuple[Array, Array]:
    """(A, b) with |A x| ≤ b just where x is in the zonotope about 0 whose generators are directions * lengths.

    `directions` is (set, p, 3), about unit long, and its first two rows are not parallel. Each facet is spanned by two
    generators, so A is (set, p (p - 1) / 2, 3). Its rows are unit long, which puts A x - b in metres.
    """
    first, second = np.triu_indices(directions.shape[1], 1)
    x, y, z = np.ascontiguousarray(directions.transpose(2, 1, 0))
    normals = np.stack([u[first] * v[second] - v[first] * u[second] for u, v in ((y, z), (z, x), (x, y))])
    sizes = np.sqrt(np.einsum("cfs,cfs->fs", normals, normals))
    # Parallel generators span no facet. Repeating the first facet keeps the arrays rectangular.
    parallel = sizes < 1e-6
    normals = np.where(parallel, normals[:, :1], normals) / np.where(parallel, sizes[:1], sizes)
    normals = np.ascontiguousarray(normals.transpose(2, 1, 0))
    return normals, support(normals, directions, lengths)


def support(normals: Array, directions: Array, lengths: Array) -> Array:
    """How far along each normal (set, facet, 3) that zonotope reaches: Σ |normal · generator|."""
    return np.asarray((np.abs(normals @ directions.transpose(0, 2, 1)) @ lengths[..., None])[..., 0])
