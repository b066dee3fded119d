"""A filter service that misbehaves to order: each behaviour is a service of its own, `scripted/<name>`."""

import json
import sys
import time
from pathlib import Path

import rclpy
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import MultiThreadedExecutor

from armtd_msgs.srv import FilterTrajectory
from armtd_safety.extend import fill_message, message_to_dict

folder = Path(sys.argv[1])


def told(question, answer):
    """Keep the question, and give the answer that the test has left."""
    (folder / "question.json").write_text(json.dumps(message_to_dict(question)))
    fill_message(answer, json.loads((folder / "answer.json").read_text()))
    return answer


def slow_echo(question, answer):
    time.sleep(0.2)
    answer.outcome, answer.trajectory = "certified", question.trajectory
    return answer


def late_echo(question, answer):
    time.sleep(1.5)
    return slow_echo(question, answer)


rclpy.init()
node = rclpy.create_node("scripted")
group = ReentrantCallbackGroup()
for behaviour in (told, slow_echo, late_echo):
    node.create_service(FilterTrajectory, f"scripted/{behaviour.__name__}", behaviour, callback_group=group)
rclpy.spin(node, MultiThreadedExecutor(8))
