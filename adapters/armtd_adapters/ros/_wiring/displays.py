"""What people see: /diagnostics, and RViz markers for the reach set and for a refusal's witness."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import Point, Pose, Quaternion, Vector3
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from armtd_adapters.ros._execution.ports import GateStatus
from armtd_adapters.ros._threads import Mailbox, Worker
from armtd_adapters.ros._world.live import LiveWorld
from armtd_safety import Trajectory, Violation
from armtd_safety.extend import Array, Prover

PERIOD = 0.25
REACH_INTERVALS = 6
BLUE, RED = ColorRGBA(r=0.2, g=0.5, b=1.0, a=0.15), ColorRGBA(r=1.0, g=0.1, b=0.1, a=1.0)
COUNTERS = ("goals", "renewals", "dropped_renewals", "losses", "slowest_delivery", "speed_factor", "largest_shift")


class Displays:
    def __init__(self, node: Node, world: LiveWorld, status: GateStatus, mailbox: Mailbox) -> None:
        self._node, self._world, self._gate, self._mailbox = node, world, status, mailbox
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._reach = node.create_publisher(MarkerArray, "armtd/reach_set", 1)
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._witness = node.create_publisher(MarkerArray, "armtd/witness", latched)
        self._painter = Worker("markers", mailbox)
        self._painting: Any = None
        self._shown_stretch: object = None
        self._shown_witness: Violation | None = None
        node.create_timer(PERIOD, self.publish)

    def publish(self) -> None:
        gate = self._gate
        message = DiagnosticArray(status=[self._status()])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._diagnostics.publish(message)
        if (witness := gate.witness) is not self._shown_witness:
            self._shown_witness = witness
            self._witness.publish(self._replacing(self._witness_markers(witness) if witness else []))
        idle = self._painting is None or self._painting.done()
        if (stretch := gate.stretch) is not self._shown_stretch and idle and self._reach.get_subscription_count():
            self._shown_stretch = stretch
            self._painting = self._painter.submit(lambda: self._reach_markers(*stretch) if stretch else [])
            self._painting.add_done_callback(lambda done: self._reach.publish(self._replacing(done.result())))

    def _status(self) -> Any:
        gate = self._gate
        level, text = DiagnosticStatus.OK, gate.activity
        if complaint := self._world.complaint((), self._node.get_clock().now().nanoseconds):
            level, text = DiagnosticStatus.WARN, f"refusing goals: {complaint}"
        if gate.lost:
            level, text = DiagnosticStatus.ERROR, f"guarantee lost: {gate.lost}; now {text}"
        values = [KeyValue(key=key, value=str(getattr(gate, key))) for key in ("activity", "last_result", *COUNTERS)]
        values += [KeyValue(key=f"received on {box.name}", value=str(box.received)) for box in self._world.inboxes]
        name = f"{self._node.get_fully_qualified_name()}: gate"
        return DiagnosticStatus(level=level, name=name, message=text, hardware_id=self._world.robot.name, values=values)

    def _marker(self, namespace: str, number: int, **fields: Any) -> Any:
        marker = Marker(ns=namespace, id=number, **fields)
        marker.header.frame_id = self._world.robot.planning_frame
        return marker

    def _replacing(self, markers: list[Any]) -> Any:
        return MarkerArray(markers=[self._marker("", 0, action=Marker.DELETEALL), *markers])

    def _reach_markers(self, prover: Prover, trajectory: Trajectory) -> list[Any]:
        """A few boxes for each link, around its many reach sets: messages are slow to make."""
        groups = defaultdict(list)
        for box in prover.reach_sets(trajectory, 1):
            groups[box.body, int(box.start / trajectory.duration * REACH_INTERVALS)].append(box)
        markers = []
        for (body, interval), boxes in groups.items():
            pose, size = _around(np.array([box.pose for box in boxes]), np.array([box.size for box in boxes]))
            markers.append(
                self._marker(body, interval, type=Marker.CUBE, pose=_pose(pose), scale=_vector(size), color=BLUE)
            )
        return markers

    def _witness_markers(self, witness: Violation) -> list[Any]:
        x, y, z = map(float, witness.point or (0.0, 0.0, 1.5))
        size = _vector(np.full(3, 0.05))
        words = {"type": Marker.TEXT_VIEW_FACING, "text": witness.message, "scale": size, "color": RED}
        markers = [self._marker("reason", 0, pose=Pose(position=Point(x=x, y=y, z=z + 0.1)), **words)]
        if witness.point:
            pose = Pose(position=Point(x=x, y=y, z=z))
            markers.append(self._marker("contact", 0, type=Marker.SPHERE, pose=pose, scale=size, color=RED))
        return markers


def _around(poses: Array, sizes: Array) -> tuple[Array, Array]:
    """One box around many, turned like the middle one."""
    turn = poses[len(poses) // 2, :3, :3]
    centres = poses[:, :3, 3] @ turn
    reaches = np.einsum("nij,nj->ni", np.abs(turn.T @ poses[:, :3, :3]), sizes / 2)
    low, high = (centres - reaches).min(axis=0), (centres + reaches).max(axis=0)
    return np.column_stack([turn, turn @ (low + high) / 2]), high - low


def _vector(values: Array) -> Any:
    return Vector3(**dict(zip("xyz", values.tolist(), strict=True)))


def _pose(matrix: Array) -> Any:
    (a, b, c, x), (d, e, f, y), (g, h, i, z) = matrix[:3].tolist()
    # Each row is the quaternion times four times one of its parts; the row of the largest part is the best rounded.
    rows = [
        [1 + a - e - i, b + d, c + g, h - f],
        [b + d, 1 - a + e - i, f + h, c - g],
        [c + g, f + h, 1 - a - e + i, d - b],
        [h - f, c - g, d - b, 1 + a + e + i],
    ]
    row = rows[max(range(4), key=lambda index: rows[index][index])]
    turn = {axis: value / math.hypot(*row) for axis, value in zip("xyzw", row, strict=True)}
    return Pose(position=Point(x=x, y=y, z=z), orientation=Quaternion(**turn))
