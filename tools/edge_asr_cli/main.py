"""The `edge-asr` command. Each subcommand imports what it needs when it runs, so that all start quickly."""

import atexit
import gc
import logging
import os
import sys
from typing import Annotated

import typer

from edge_asr.errors import InputError
from edge_asr.io.protection import inputs_protected
from edge_asr_cli.commands import (
    adapt,
    budget,
    check,
    demo,
    enroll,
    evaluate,
    export,
    inspect,
    label,
    listen,
    lm,
    playground,
    recognize,
    train,
    transcribe,
    verify,
)
from edge_asr_cli.number_lists import NumberListCommand
from edge_asr_cli.output import WRONG_INPUT, complain
from firmware_sim.errors import DeviceError

app = typer.Typer(
    help="A voice-command recognizer for cars that fits a small microcontroller. Start with: edge-asr playground",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    demo.demo,
    playground.playground,
    label.label,
    train.train,
    adapt.adapt,
    enroll.enroll,
    check.check,
    export.export,
    recognize.recognize,
    listen.listen,
    evaluate.evaluate,
    inspect.inspect,
    transcribe.transcribe,
    lm.lm,
    budget.budget,
    verify.verify,
):
    app.command(cls=NumberListCommand)(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        from firmware_sim.native.sources import version

        print(f"edge-asr {version()}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    pass


def run() -> None:
    # Loading numba makes many objects and no garbage. Searching them costs a quarter of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    logging.basicConfig(format="warning: %(message)s")
    # A name that the terminal cannot show must not cost the result.
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        with inputs_protected():
            app(prog_name="edge-asr")
    except (InputError, DeviceError) as error:
        complain(error)
        sys.exit(WRONG_INPUT)
    except BrokenPipeError:  # the reader has all it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
