"""What the tools that run with `python -m` share."""

import logging
import sys
from collections.abc import Callable

from edge_asr.errors import InputError
from edge_asr_cli.output import WRONG_INPUT, complain


def run(main: Callable[[], None]) -> None:
    """Wrong input ends in one line, and not in a traceback."""
    logging.getLogger("edge_asr.io").setLevel(logging.ERROR)  # some public clips are clipped, and stay so
    try:
        main()
    except InputError as error:
        complain(error)
        sys.exit(WRONG_INPUT)
