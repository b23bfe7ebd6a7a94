import threading

import pytest

from edge_asr_cli.playground.api import make_server


@pytest.fixture(scope="module")
def serve():
    """Starts a playground for a workshop, on a free port of the loopback."""
    servers = []

    def start(workshop):
        servers.append(make_server(workshop, 0))
        threading.Thread(target=servers[-1].serve_forever, args=[0.02], daemon=True).start()
        return servers[-1]

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()
