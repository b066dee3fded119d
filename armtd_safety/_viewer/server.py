"""Start and stop viser."""

from __future__ import annotations

import io
import socket
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout

import viser

from armtd_safety._errors import InputError


@contextmanager
def serving(host: str, port: int) -> Iterator[tuple[viser.ViserServer, str]]:
    """The server and its URL. If `port` is taken, the next free one is used."""
    _check_address(host, port)
    with redirect_stdout(io.StringIO()):  # viser's banner
        server = viser.ViserServer(host, port, label="armtd-safety", verbose=False)
    try:
        # The share button would send the user's cell through a third party's relay.
        server.gui.configure_theme(show_logo=False, show_share_button=False, brand_color=(43, 111, 214))
        yield server, f"http://{f'[{host}]' if ':' in host else host}:{server.get_port()}"
    finally:
        with redirect_stdout(io.StringIO()):
            server.stop()


def is_local(host: str) -> bool:
    return host in ("localhost", "::1") or host.startswith("127.")


def _check_address(host: str, port: int) -> None:
    """viser waits for ever on an address that it cannot bind."""
    if not host:
        raise InputError("--host is empty; give an address, such as 127.0.0.1")
    if 0 < port < 1024:
        raise InputError(f"--port {port} is reserved for the system; give 1024 or more")
    try:
        socket.create_server((host, 0), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except (OSError, TypeError, UnicodeError) as error:
        raise InputError(f"cannot serve on --host {host}: {error}; give an address of this machine") from None
