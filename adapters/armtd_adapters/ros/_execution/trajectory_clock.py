"""The clock on which a controller runs its trajectory, which speed scaling lets fall behind the ROS clock.

The controller adds period × factor to that clock in every cycle, but sets it to the ROS time at every new goal. So a
renewal carries on from where the arm is only if it is stamped later by the slip so far. The slip at its arrival can
only be predicted: an arrival that is e seconds off moves the command along its curve by (1 - factor) e seconds.
"""

from __future__ import annotations

import math
from bisect import bisect_right, insort
from collections import deque
from collections.abc import Callable
from statistics import median
from typing import NamedTuple

from armtd_adapters.ros._clock import POLL
from armtd_adapters.ros._execution.ports import Controller, Delivery, Scaling

#: Under this factor the controller counts as paused. A UR's slider goes down to 0.02.
PAUSED = 0.005
#: Reports kept: enough to place a joint state or a late scene change.
KEPT = 500
#: Nanoseconds after the clock was set right for which a lagging arm may still show the time before.
DOUBT_LASTS = 300_000_000


class Slip(NamedTuple):
    """By `time` the trajectory's clock was `behind`, and ran at `factor`."""

    time: int
    behind: int
    factor: float

    def at(self, time: int) -> int:
        factor = self.factor if 0 <= self.factor < math.inf else 1.0  # a nonsensical one ends the goal
        return self.behind + round((1 - factor) * max(time - self.time, 0))


class TrajectoryClock:
    """From rest it starts equal to the ROS clock. With no speed scaling it stays so."""

    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._last: Scaling | None = None
        self._slips: list[Slip] = []
        #: For each goal's stamp, by how much it was put off.
        self._delays: dict[int, int] = {}
        #: The latest goal and the slip that it replaced, until a report shows when it took effect.
        self._unconfirmed: tuple[Delivery, Slip] | None = None
        self._latencies: deque[int] = deque(maxlen=5)
        #: Nanoseconds of slip before the latest restart, and the largest shift by a renewal.
        self._earlier_slip = self.largest_shift = 0
        self.least_factor = 1.0
        #: When the clock came into doubt, and by how many of its nanoseconds.
        self._doubts: list[tuple[int, int]] = []

    @property
    def factor(self) -> float:
        return self._last.factor if self._last else 1.0

    @property
    def is_paused(self) -> bool:
        return 0 <= self.factor < PAUSED

    @property
    def reported(self) -> int | None:
        """The time of the latest report, if the controller makes any."""
        return self._last.time if self._last else None

    @property
    def known_slip(self) -> int:
        """The slip at the latest report. It can only have grown since, whatever the factor did."""
        return self._slips[-1].behind if self._slips else 0

    @property
    def total_slip(self) -> int:
        return self._earlier_slip + self.known_slip

    def at(self, time: int) -> int:
        """The trajectory's time at the ROS time `time`."""
        index = bisect_right(self._slips, time, key=_time)
        return time - (self._slips[index - 1].at(time) if index else 0)

    def doubt(self) -> int:
        """Nanoseconds by which `at` may be off of late: reports do not say just when a factor or a goal took effect."""
        return sum(amount for _, amount in self._doubts)

    def restart(self) -> None:
        """For an arm at rest, whose controller holds nothing."""
        self._earlier_slip += self.known_slip
        self._slips, self._delays, self._unconfirmed, self._doubts = [], {}, None, []

    def update(self) -> None:
        reports = list(self._controller.scaling)
        for report in reports[bisect_right(reports, self._last.time, key=_time) if self._last else -1 :]:
            last, self._last = self._last, report
            if self._slips:
                self._note(report)
                if last and 0 < (change := abs(report.factor - last.factor)) <= 1:
                    self._doubts.append((report.time, round(change * (report.time - last.time + POLL))))
                if report.stamp is not None:  # such a report sets the clock right
                    self._forget_doubts(report.time)

    def stamper(self, start: int) -> Callable[[int], int]:
        """For a goal that begins at `start` on this clock, the stamp by the time at which it is sent."""
        slip = self._slips[-1] if self._slips else Slip(0, 0, 1.0)
        latency = round(median(self._latencies)) if self._latencies else 0
        return lambda sent: start + slip.at(sent + latency)

    def note_goal(self, start: int, delivery: Delivery) -> None:
        """The controller has taken a goal that begins at `start` on this clock."""
        delay = self._delays[delivery.stamp] = delivery.stamp - start
        replaced = self._slips[-1] if self._slips else None
        if self._last and self._last.stamp is not None:
            self._unconfirmed = delivery, replaced or Slip(delivery.arrived, 0, self.factor)
        else:
            self._latencies.append(delivery.arrived - delivery.sent)
            self._forget_doubts(delivery.sent)
            self._doubts.append((delivery.arrived, round((1 - self.factor) * self._latencies[-1])))
            self._note_shift(delay - replaced.at(delivery.arrived) if replaced else 0)
        self._slips.append(Slip(max(delivery.arrived, replaced.time if replaced else 0), delay, self.factor))
        del self._slips[:-KEPT]

    def _note(self, report: Scaling) -> None:
        if report.stamp in self._delays:
            assert report.stamp is not None
            behind = self._delays[report.stamp] + report.slip
        else:
            behind = report.time - self.at(report.time)
        if report.factor >= PAUSED:
            self.least_factor = min(self.least_factor, report.factor)
        if self._unconfirmed and report.stamp == self._unconfirmed[0].stamp:
            (delivery, replaced), self._unconfirmed = self._unconfirmed, None
            # The report knows better than the answer did when the goal took effect.
            self._slips = [slip for slip in self._slips if slip.time < report.time]
            if report.factor == replaced.factor < 0.95:
                began = report.time - round(report.slip / (1 - report.factor))
                self._latencies.append(max(began - delivery.sent, 0))
            if len(self._delays) > 1:
                self._note_shift(behind - replaced.at(report.time))
        insort(self._slips, Slip(report.time, behind, report.factor), key=_time)

    def _forget_doubts(self, now: int) -> None:
        self._doubts = [doubt for doubt in self._doubts if doubt[0] > now - DOUBT_LASTS]

    def _note_shift(self, shift: int) -> None:
        self.largest_shift = max(self.largest_shift, abs(shift))


def _time(entry: Slip | Scaling) -> int:
    return entry.time
