"""The playground's HTTP server. It answers this computer's own page, and nothing else."""

import errno
import json
import logging
import re
import socketserver
from collections.abc import Callable, Mapping
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import PurePosixPath
from typing import Any

from edge_asr.errors import InputError
from firmware_sim.errors import DeviceError

log = logging.getLogger(__name__)

LOOPBACK = "127.0.0.1"
MOST_REQUEST_BYTES = 64 << 20
JSON = "application/json"

# Any port, since a tunnel may change it. A name that another site has pointed at this computer is refused.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:\d+)?", re.IGNORECASE)
_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
    ".wasm": "application/wasm",
}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self' 'wasm-unsafe-eval'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}

Call = Callable[[dict[str, Any]], dict[str, Any] | bytes]


class Server(socketserver.ThreadingTCPServer):
    """Serves `files` from memory by GET, and `calls` by POST to /api/NAME."""

    daemon_threads = True
    request_queue_size = 64  # a browser asks for all the modules at once

    def __init__(self, port: int, files: Mapping[str, bytes], calls: Mapping[str, Call]) -> None:
        self.files = {
            f"/{name}": body for name, body in files.items() if PurePosixPath(name).suffix in _TYPES
        }
        self.calls = {f"/api/{name}": call for name, call in calls.items()}
        self.allow_reuse_address = hasattr(socketserver, "UnixStreamServer")  # Windows would share the port
        try:
            super().__init__((LOOPBACK, port), _Handler)
        except OSError as error:
            cause = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be opened ({error.strerror})"
            raise InputError(f"Port {port} {cause}. Give another with --port, or 0 for any.") from error

    @property
    def url(self) -> str:
        return f"http://{LOOPBACK}:{self.server_address[1]}/"

    def handle_error(self, request: Any, client_address: Any) -> None:
        log.debug("A browser went away in the middle of a request.", exc_info=True)


class _RefusalError(Exception):
    def __init__(self, status: HTTPStatus, message: str) -> None:
        super().__init__(message)
        self.status = status


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 30  # seconds of silence on a connection

    def do_GET(self) -> None:
        self._respond(self._file)

    def do_POST(self) -> None:
        self._respond(self._call)

    def log_message(self, format: str, *values: Any) -> None:
        log.debug(format, *values)

    def _respond(self, answer: Callable[[], tuple[bytes, str]]) -> None:
        place: dict[str, Any] = {}
        try:
            self._check_source()
            body, content_type = answer()
        except _RefusalError as error:
            status, message = error.status, str(error)
        except (InputError, DeviceError) as error:
            status, message, place = HTTPStatus.UNPROCESSABLE_ENTITY, str(error), getattr(error, "place", {})
        except (ConnectionError, TimeoutError):
            raise
        except Exception:
            log.exception("The playground failed.")
            status, message = (
                HTTPStatus.INTERNAL_SERVER_ERROR,
                "The playground failed. Its terminal says why.",
            )
        else:
            self._send(HTTPStatus.OK, body, content_type)
            return
        self._send(status, json.dumps({"message": message} | place).encode(), JSON)

    def _check_source(self) -> None:
        """Browsers name the origin of every POST."""
        host, origin = self.headers.get("Host", ""), self.headers.get("Origin")
        own_origin = origin == f"http://{host}" or (origin is None and self.command == "GET")
        if not (_OWN_HOST.fullmatch(host) and own_origin):
            message = f"The playground answers only its own page. Open {self.server.url}"
            raise _RefusalError(HTTPStatus.FORBIDDEN, message)

    def _file(self) -> tuple[bytes, str]:
        path = self.path.partition("?")[0]
        path = "/index.html" if path == "/" else path
        if path not in self.server.files:
            raise _RefusalError(HTTPStatus.NOT_FOUND, f"There is no such page. Open {self.server.url}")
        return self.server.files[path], _TYPES[PurePosixPath(path).suffix]

    def _call(self) -> tuple[bytes, str]:
        if self.path not in self.server.calls:
            raise _RefusalError(HTTPStatus.NOT_FOUND, "There is no such call. Reload the page.")
        answer = self.server.calls[self.path](self._request())
        if isinstance(answer, bytes):
            return answer, "application/octet-stream"
        return json.dumps(answer).encode(), JSON

    def _request(self) -> dict[str, Any]:
        length = self.headers.get("Content-Length", "")
        if not re.fullmatch(r"[0-9]{1,15}", length) or int(length) > MOST_REQUEST_BYTES:
            message = f"A request may have up to {MOST_REQUEST_BYTES >> 20} MiB. Clear some results."
            raise _RefusalError(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, message)
        with suppress(ValueError, RecursionError):
            if isinstance(request := json.loads(self.rfile.read(int(length))), dict):
                return request
        raise _RefusalError(HTTPStatus.BAD_REQUEST, "The request is not a JSON object. Reload the page.")

    def _send(self, status: HTTPStatus, body: bytes, content_type: str) -> None:
        self.send_response(status)
        for name, value in (_HEADERS | {"Content-Type": content_type, "Content-Length": len(body)}).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)
