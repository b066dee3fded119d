"""Keeping up with the parameters of a controller."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from rcl_interfaces.msg import ParameterEvent
from rcl_interfaces.srv import GetParameters, ListParameters
from rclpy.node import Node
from rclpy.parameter import parameter_value_to_python

from armtd_adapters.ros._execution.controller_parameters import ControllerParameters

#: Seconds between two looks at the controller's services.
PERIOD = 0.25
#: Seconds after which a controller whose action is there, but no parameter service, is taken to have none.
DISCOVERY = 1.0
#: Seconds after which a request is repeated: the first to a new server may go unanswered.
UNANSWERED = 0.7
#: Seconds after which they are read again regardless, since a node need not announce its changes.
REFRESH = 5.0


class ParameterReader:
    def __init__(
        self, node: Node, controller: str, is_up: Callable[[], bool], on_change: Callable[[ControllerParameters], None]
    ) -> None:
        #: None until they have been read from the controller that is up now.
        self.parameters: ControllerParameters | None = None
        self._controller, self._is_up, self._on_change = controller, is_up, on_change
        self._lister = node.create_client(ListParameters, f"{controller}/list_parameters")
        self._getter = node.create_client(GetParameters, f"{controller}/get_parameters")
        self._request: tuple[Any, Any] | None = None
        self._down_at = self._due = time.monotonic()
        node.create_subscription(ParameterEvent, "/parameter_events", self._on_event, 100)
        node.create_timer(PERIOD, self._look)

    def _look(self) -> None:
        now = time.monotonic()
        if not self._is_up():
            self.parameters, self._down_at, self._due = None, now, now
        elif self._lister.service_is_ready() and self._getter.service_is_ready():
            if self.parameters and not self.parameters.values:
                self.parameters = None
            if now >= self._due:
                self._due = now + UNANSWERED
                # One name that it does not have would empty the whole answer, so the names are asked for first.
                self._ask(self._lister, ListParameters.Request(), self._on_names)
        elif self.parameters is None and now > self._down_at + DISCOVERY:
            self._learn({})

    def _ask(self, client: Any, request: Any, on_answer: Callable[[Any], None]) -> None:
        self._forget_request()
        future = client.call_async(request)
        self._request = client, future
        future.add_done_callback(lambda _: on_answer(future.result()) if self._request == (client, future) else None)

    def _forget_request(self) -> None:
        if self._request and not self._request[1].done():
            self._request[0].remove_pending_request(self._request[1])
        self._request = None

    def _on_names(self, answer: Any) -> None:
        names = list(answer.result.names)

        def on_values(answer: Any) -> None:
            if len(answer.values) == len(names):
                self._due = time.monotonic() + REFRESH
                self._learn(dict(zip(names, map(parameter_value_to_python, answer.values), strict=True)))

        self._due = time.monotonic() + UNANSWERED
        self._ask(self._getter, GetParameters.Request(names=names), on_values)

    def _on_event(self, event: Any) -> None:
        if event.node != self._controller:
            return
        # An answer that is on its way may be older than this.
        self._forget_request()
        self._due = 0.0
        if self.parameters:
            changes = {
                p.name: parameter_value_to_python(p.value) for p in (*event.new_parameters, *event.changed_parameters)
            }
            self._learn({**self.parameters.values, **changes})

    def _learn(self, values: dict[str, Any]) -> None:
        if (parameters := ControllerParameters(self._controller, values)) != self.parameters:
            self.parameters = parameters
            self._on_change(parameters)
