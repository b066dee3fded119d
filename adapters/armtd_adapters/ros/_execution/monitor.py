"""Watching the controller, the arm and the world, and proving again whatever a change puts in doubt."""

from __future__ import annotations

from collections import deque

from armtd_adapters.ros._clock import Clock, nanoseconds
from armtd_adapters.ros._execution.ports import GateStatus
from armtd_adapters.ros._execution.proof import MotionProver, described
from armtd_adapters.ros._execution.route import Route
from armtd_adapters.ros._execution.session import Session
from armtd_adapters.ros._results import Lost
from armtd_adapters.ros._settings import Settings
from armtd_adapters.ros._world.live import LiveWorld
from armtd_safety.extend import Prover

#: Nanoseconds after which news that has reached the node is taken to have reached the world, or to be pending there.
INTAKE = 100_000_000
#: Nanoseconds. A change that may be older than this when it is seen came while the node ran late.
LATE = 300_000_000


class Monitor:
    """Use it only in a turn of the movers."""

    def __init__(
        self,
        session: Session,
        prover: MotionProver,
        world: LiveWorld,
        clock: Clock,
        settings: Settings,
        status: GateStatus,
    ) -> None:
        self._session, self._prover, self._world, self._clock, self._status = session, prover, world, clock, status
        self._lag, self._period = nanoseconds(settings.lag), nanoseconds(settings.renewal_period)
        #: For the latest looks, when each was and up to when the node had taken in its messages.
        self._looks: deque[tuple[int, int]] = deque()
        self._waiting: int | None = None
        self._route_proven_by: Prover | None = None
        #: Why the rest of the route, and why the held motion, are no longer proven.
        self.blocked = self.threat = ""

    @property
    def is_behind(self) -> bool:
        """Whether a change has waited so long that the arm should go no further without it."""
        return self.waits_for_news_before(self._clock.now() - 2 * self._period)

    def waits_for_news_before(self, time: int) -> bool:
        pending = self._world.pending_since
        return pending is not None and pending <= time

    def new_route(self) -> None:
        self._route_proven_by, self.blocked = None, ""

    def look(self, route: Route | None, place: float) -> None:
        """`place` is where the arm is on `route`, if it runs nothing. Raises Stop if the world is unknown."""
        session, prover, now = self._session, self._prover, self._clock.now()
        unseen_since, before = self._note_look(now), prover.snapshot.standing
        changed, standing, held = prover.refresh(), prover.snapshot.standing, session.held
        left = held.since(session.arm_time()) if held else None
        if changed and held and left:
            # One proof does for both the past and the rest, unless it fails.
            late = unseen_since is not None and standing is not before
            run = held.since(session.clock.at(unseen_since - self._lag)) if unseen_since and late else left
            violations = prover.violations(run)
            hit = prover.past_hit(run) if late and violations else None
            violations = [] if not session.running() else prover.violations(left) if late and violations else violations
            self.threat = described(violations[0]) if violations else ""
            self._status.witness = hit or next(iter(violations), self._status.witness)
            if hit and hit.bodies:
                raise Lost("while the node ran late the scene changed, and {} may have hit {!r}".format(*hit.bodies))
        on_route = left.branch(left.start, on_route=True) if left else None
        if route and standing is not self._route_proven_by:
            violations = prover.route_violations(
                route.remainder(on_route.pace.place if on_route and on_route.pace else place)
            )
            if violations and not self.blocked:
                self._status.witness = violations[0]
            self._route_proven_by, self.blocked = (
                standing,
                (self.blocked or described(violations[0])) if violations else "",
            )

    def _note_look(self, now: int) -> int | None:
        """If a change may have been on its way in for a while, the time since when.

        Either it is known to have been waiting, or the node has run late. The joint states show how far it has got
        with its messages, which a busy or frozen one takes in late.
        """
        looks, readings = self._looks, self._world.joints.readings
        waiting, self._waiting = self._waiting, self._world.pending_since
        while len(looks) > 1 and looks[1][0] <= now - INTAKE:
            looks.popleft()
        known_until = min((known for _, known in looks), default=now)
        looks.append((now, min(now, max(readings[name].time for name in self._session.names))))
        return min(known_until, waiting or now) if now - known_until > LATE else waiting
