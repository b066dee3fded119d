"""A camera that streams VGA frames over DDS from a thread of its own."""

import struct
import threading
import time

import numpy as np
from rclpy.qos import qos_profile_sensor_data
from rclpy.serialization import serialize_message
from sensor_msgs.msg import PointCloud2, PointField


def cloud(points, frame):
    message = PointCloud2(height=1, width=len(points), point_step=12, row_step=12 * len(points))
    message.header.frame_id = frame
    message.fields = [PointField(name=name, offset=4 * i, datatype=7, count=1) for i, name in enumerate("xyz")]
    message.data.frombytes(np.asarray(points, "<f4").tobytes())
    return message


class Camera:
    """A context manager that publishes `message` again and again, with a new stamp."""

    def __init__(self, rig, topic, message, rate=30):
        self._publisher = rig.node.create_publisher(type(message), topic, qos_profile_sensor_data)
        rig.wait(self._publisher.get_subscription_count, f"the gate to listen on {topic}")
        self._data, self._period, self._done = serialize_message(message), 1 / rate, threading.Event()
        self.sent = 0
        self._thread = threading.Thread(target=self._stream)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._done.set()
        self._thread.join()

    def _stream(self):
        while not self._done.wait(self._period - time.monotonic() % self._period):
            stamp = struct.pack("<iI", *divmod(time.time_ns(), 10**9))
            self._publisher.publish(b"".join([self._data[:4], stamp, memoryview(self._data)[12:]]))
            self.sent += 1
