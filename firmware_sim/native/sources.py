"""Where the C sources are."""

from pathlib import Path

C_FOLDER = Path(__file__).resolve().parents[1] / "c"
RUNTIME = C_FOLDER / "runtime"
BOARD = C_FOLDER / "board"
PROJECT = C_FOLDER / "project"  # what an export holds besides the runtime and the model


def version() -> str:
    """Of edge-asr, as its C header gives it."""
    return (RUNTIME / "edge_asr.h").read_text().split('#define EASR_VERSION "')[1].split('"')[0]
