"""Listening to fast topics."""

from __future__ import annotations

from typing import Any

from rclpy.qos import QoSProfile, ReliabilityPolicy


def best_effort(depth: int) -> QoSProfile:
    """It matches every publisher, and a reading that comes late is of no use."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


def waiting(subscription: Any, first: Any, most: int) -> list[Any]:
    """`first` and all that wait behind it. One for each turn of the executor, a fast topic would never catch up."""
    messages = [first]
    with subscription.handle:
        while len(messages) < most and (taken := subscription.handle.take_message(subscription.msg_type, False)):
            messages.append(taken[0])
    return messages


def stamp_of(message: Any) -> int:
    return nanoseconds_of(message.header.stamp)


def nanoseconds_of(time: Any) -> int:
    return int(time.sec * 10**9 + time.nanosec)
