"""`edge-asr playground`."""

import signal
from contextlib import suppress
from typing import Annotated

from typer import Argument, Option

from edge_asr_cli import options as opt
from edge_asr_cli.output import note

USUAL_PORT = (
    8765  # the same each time, since a browser remembers its permission for the microphone by the port
)


def playground(
    model: Annotated[
        str | None, Argument(metavar="[MODEL]", help="A shipped model or a model file to start with.")
    ] = None,
    grammar: Annotated[
        str | None,
        Option("--grammar", metavar="GRAMMAR", help="car, a JSGF file or a command list to start with."),
    ] = None,
    port: Annotated[
        int | None,
        Option(
            metavar="N", min=0, max=65535, help=f"By default {USUAL_PORT}, or any other if that is in use."
        ),
    ] = None,
    lexicon: opt.Lexicons = None,
    language: opt.Language = None,
    wake: opt.Wake = None,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
    encoding: opt.Encoding = None,
) -> None:
    """Speak to the firmware in a web page, edit its grammar, and download what you made.

    Example: edge-asr playground --grammar commands.txt
    """
    from edge_asr.errors import InputError
    from edge_asr_cli.playground.api import make_server
    from edge_asr_cli.playground.workshop import Workshop

    workshop = Workshop(model, grammar, lexicon or (), encoding, language)
    try:
        server = make_server(workshop, USUAL_PORT if port is None else port, wake or "")
    except InputError:
        if port is not None:
            raise
        server = make_server(workshop, 0, wake or "")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with server, suppress(KeyboardInterrupt):
        print(server.url, flush=True)
        note("The playground is at that address. Press Ctrl+C to stop it.")
        if not no_browser:
            _open_browser(server.url)
        server.serve_forever()


def _open_browser(url: str) -> None:
    import os
    import sys
    import threading
    import webbrowser

    # With no desktop, `webbrowser` would start a text browser in this terminal.
    if sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & os.environ.keys():
        threading.Thread(
            target=webbrowser.open, args=[url], daemon=True
        ).start()  # some browsers do not return
