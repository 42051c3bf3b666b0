"""The listening sockets. They are opened first, so a port in use is reported before anything starts."""

import errno
import shlex
import socket

from thalweg_worker.errors import StartupError

_BACKLOG = 2048
_FIRST_JOB = '{"problem": {"variables": {"x": {}, "y": {}}, "minimize": "(1 - x)^2 + 100*(y - x^2)^2"}}'
_REACHED_AT = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def listen(host: str, port: int) -> socket.socket:
    try:
        # A name such as localhost may have both kinds of address, and every client can reach IPv4.
        family, *_, address = min(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM))
        listener = socket.create_server(address, family=family, backlog=_BACKLOG)
    except (OSError, UnicodeError) as error:
        if isinstance(error, OSError) and error.errno == errno.EADDRINUSE:
            raise StartupError(
                f"Port {port} is in use on {host}. Stop the program that has it, or choose another port "
                "with --port or THALWEG_PORT."
            ) from None
        raise StartupError(f"Cannot listen on {host!r}, port {port}: {error}.") from None
    # Accepted connections inherit this; asyncio's own loop would not set it for a socket made elsewhere.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = _REACHED_AT.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def curl_line(url: str, needs_key: bool) -> str:
    key = ' -H "Authorization: Bearer $THALWEG_API_KEY"' if needs_key else ""
    target = shlex.quote(f"{url}/v1/jobs?wait=30")
    return f"curl {target}{key} -H 'Content-Type: application/json' -d {shlex.quote(_FIRST_JOB)}"
