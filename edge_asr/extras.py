"""How to install the packages that an optional feature needs."""

import re
import shlex
import sys
from importlib import metadata


def install_hint(extra: str) -> str:
    """A sentence with the command that adds `extra` to the Python that is running.

    edge-asr is in no registry, so the command names the extra's own packages.
    """
    try:
        declared = metadata.requires("edge-asr") or []
    except metadata.PackageNotFoundError:
        declared = []
    packages = [
        line.partition(";")[0].strip() for line in declared if re.search(f"extra == .{extra}.$", line)
    ]
    command = shlex.join([sys.executable, "-m", "pip", "install", *(packages or [f".[{extra}]"])])
    return f"To install the `{extra}` extra, run{'' if packages else ' in a clone of edge-asr'}: {command}"
