"""The reckless policy of examples/shield_policy.py, with the shield and without. MuJoCo finds the contacts."""

from __future__ import annotations

from benchmarks.measure import heading, row
from benchmarks.problems import Options
from examples.shield_policy import BoxesEnv, Shielded, episode, measured_tracking_error


def run(options: Options) -> None:
    env, seeds = BoxesEnv(), range(options.limit or 200)
    declared = measured_tracking_error(env)
    shielded = Shielded(env, declared)
    heading(
        f"A policy that aims at boxes: {len(seeds)} episodes, with {declared:.2g} rad of tracking error declared",
        *("", "Episodes with a contact", "Held back by a box", "Largest share of the declared error"),
    )
    row("Without the shield", sum(episode(env, seed).touched for seed in seeds), "", "")
    touched, held_back, errors = zip(*(episode(shielded, seed) for seed in seeds), strict=True)
    row("With the shield", sum(touched), sum(held_back), f"{max(errors) / declared:.2f}")
