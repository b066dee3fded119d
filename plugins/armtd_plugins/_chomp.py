"""CHOMP (Zucker et al., 2013): covariant gradient descent on smoothness plus a cost for nearness to obstacles.

The path is bent from the straight line. Obstacles are a cost and not a constraint, so the answer may still collide.
"""

from __future__ import annotations

import time

import numpy as np

from armtd_safety.extend import Array, Query

_WAYPOINTS = 50
_ITERATIONS = 200
#: Iterations that go on smoothing once every waypoint is clear.
_POLISH = 10
#: Metres from an obstacle at which its cost begins: the paper's ε.
_REACH = 0.05
#: The weight of smoothness (λ) and the step (1/η).
_SMOOTHNESS = 0.01
_RATE = 5.0
#: The most that one iteration moves a joint, in rad or m.
_LARGEST_UPDATE = 0.1


def chomp(query: Query) -> Array:
    """The best path met: a clear one before any other, and then the cheapest."""
    deadline = time.monotonic() + query.seconds
    limits = query.prover.limits
    path = np.linspace(query.start, query.goal, _WAYPOINTS)
    inner = _WAYPOINTS - 2
    # The metric A of ∫ ‖q̇‖² dt. Its inverse spreads a push on one waypoint smoothly over them all.
    metric = (2 * np.eye(inner) - np.eye(inner, k=1) - np.eye(inner, k=-1)) * (_WAYPOINTS - 1)
    spread = np.linalg.inv(metric).astype(np.float64)

    best, best_rank, clear_iterations = path.copy(), (True, np.inf), 0
    for _ in range(_ITERATIONS):
        cost, gradient, collides = objective(query, path)
        if (collides, cost) < best_rank:
            best, best_rank = path.copy(), (collides, cost)
        clear_iterations += not collides
        if clear_iterations > _POLISH or time.monotonic() >= deadline:
            break
        update = _RATE * spread @ gradient
        path[1:-1] -= update * (_LARGEST_UPDATE / max(np.abs(update).max(), _LARGEST_UPDATE))
        path[1:-1] = _within_limits(path[1:-1], limits.lower, limits.upper, spread)
    return best


def objective(query: Query, path: Array) -> tuple[float, Array, bool]:
    """U = ∫ c(q) ‖q̇‖ dt + λ/2 ∫ ‖q̇‖² dt, its gradient by the inner waypoints, and whether one of them collides.

    Weighting c by arc length keeps the path from lowering its cost by rushing through an obstacle.
    """
    step = 1 / (len(path) - 1)
    velocity = (path[2:] - path[:-2]) / (2 * step)
    acceleration = np.diff(path, 2, axis=0) / step**2
    speed = np.maximum(np.linalg.norm(velocity, axis=1, keepdims=True), 1e-9)
    nearness, push, collides = _nearness(query, path[1:-1])

    # The functional gradient ‖q̇‖ P (∇c - c q̈ / ‖q̇‖²), where P drops the part along the path.
    tangent = velocity / speed
    bend = speed * push - nearness * acceleration / speed
    bend -= tangent * (bend * tangent).sum(axis=1, keepdims=True)
    cost = (nearness * speed).sum() * step + _SMOOTHNESS / 2 * (np.diff(path, axis=0) ** 2).sum() / step
    return float(cost), (bend - _SMOOTHNESS * acceleration) * step, collides


def _nearness(query: Query, configurations: Array) -> tuple[Array, Array, bool]:
    """c and ∇c at each configuration, summed over pairs: quadratic in the distance within ε, linear in the depth."""
    contacts = query.prover.distances(configurations, _REACH)
    rows, distance = np.asarray(contacts.time).astype(int), np.asarray(contacts.distance)
    slope = np.clip(distance / _REACH - 1, -1.0, 0.0)
    cost, gradient = np.zeros((len(configurations), 1)), np.zeros_like(configurations)
    np.add.at(cost[:, 0], rows, slope**2 * _REACH / 2 - np.minimum(distance, 0.0))
    np.add.at(gradient, rows, slope[:, None] * contacts.gradient)
    return cost, gradient, bool((distance <= 0).any())


def _within_limits(inner: Array, lower: Array, upper: Array, spread: Array) -> Array:
    """Take back each joint's worst excess through the metric, so that the path stays smooth."""
    joints = np.arange(inner.shape[1])
    for _ in range(5):
        excess = inner - np.clip(inner, lower, upper)
        if not excess.any():
            break
        worst = np.abs(excess).argmax(axis=0)
        inner = inner - spread[:, worst] * (excess[worst, joints] / spread[worst, worst])
    return np.asarray(np.clip(inner, lower, upper))
