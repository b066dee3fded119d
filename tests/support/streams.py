"""Runs targets through a shield on the gantry, and judges the commands by SciPy and geometry known by hand."""

import numpy as np
from scipy.interpolate import BPoly, CubicHermiteSpline

from support.gantry import NAMES
from support.yard import least_gap, yard

PERIOD = 0.02


def curve(times, positions, velocities, accelerations=None):
    if accelerations is None:
        return CubicHermiteSpline(times, positions, velocities)
    q, v, a, span = np.array(positions), np.array(velocities), np.array(accelerations), np.diff(times)[:, None]
    leave, arrive, bend = v[:-1] * span / 5, v[1:] * span / 5, span**2 / 20
    first, last = q[:-1], q[1:]
    inner = first + 2 * leave + a[:-1] * bend, last - 2 * arrive + a[1:] * bend
    return BPoly(np.array([first, first + leave, *inner, last - arrive, last]), times)


class Run:
    def __init__(self, boxes=(), start=(0, 0, 0), slide=True, period=PERIOD, **settings):
        self.boxes, self.start, self.period, self.commands = boxes, np.array(start, float), period, []
        self.shield = yard(boxes, **settings).shield(NAMES, start, period, slide)

    def send(self, targets):
        """The positions commanded."""
        commands = [self.shield.step(target) for target in targets]
        self.commands += commands
        return np.array([command.position for command in commands])

    @property
    def speeds(self):
        return np.linalg.norm([command.velocity for command in self.commands], axis=1)

    @property
    def whole(self):
        fields = [[self.start, *(command.position for command in self.commands)]]
        for name in ["velocity", "acceleration"][: 1 + (self.commands[0].acceleration is not None)]:
            fields.append([np.zeros(3), *(getattr(command, name) for command in self.commands)])
        return curve(np.arange(len(fields[0])) * self.period, *fields)

    def assert_safe(self, gap=0.0):
        """The commands, and the braking of each, which must run from the last command through its own to rest."""
        whole, period = self.whole, self.period
        self._judge(whole, 8 * len(self.commands), gap)
        for index, command in enumerate(self.commands):
            held = command.trajectory
            assert command.proven
            assert not held.velocities[-1].any()
            if index % 3 == 0:
                braking = curve(held.times, held.positions, held.velocities, held.accelerations)
                within = np.array([0, 0.4, 1]) * period
                assert np.abs(braking(within) - whole(within + index * period)).max() < 1e-7
                self._judge(braking, 200, gap)

    def _judge(self, motion, samples, gap):
        times = np.linspace(0, motion.x[-1], samples)
        positions = motion(times)
        assert least_gap(positions, self.boxes) > gap
        assert np.abs(positions[:, :2]).max() <= 5 + 1e-5
        for order, limit in enumerate([1, 2, 10][: 2 + (self.commands[0].acceleration is not None)], 1):
            assert np.abs(motion(times, order)).max() <= limit * (1 + 1e-4)


def in_chunks(rows, length, every):
    return [rows[first : first + length] if first % every == 0 else None for first in range(len(rows))]


def off_path(points, rows):
    """The farthest that one of `points` lies from the polyline through `rows`."""
    starts, edges = rows[:-1], np.diff(rows, axis=0)
    offsets = points[:, None] - starts
    shares = np.clip((offsets * edges).sum(axis=2) / ((edges * edges).sum(axis=1) + 1e-30), 0, 1)
    return np.linalg.norm(offsets - shares[..., None] * edges, axis=2).min(axis=1).max()
