"""The web export: a static folder with the WebAssembly, its ES module and two examples."""

import json
from pathlib import Path

from edge_asr_export.compliance import with_compliance
from edge_asr_export.longest import warn_if_too_short
from edge_asr_export.manifest import write_folder
from edge_asr_export.web.wasm import wasm_module
from firmware_sim.image import FILE_NAME, Image
from firmware_sim.native.runtime import STAGES
from firmware_sim.result import OUTCOMES, REASONS

PROJECT = Path(__file__).with_name("project")
EDITABLE = ("index.html", "example.js", "recognize.js", "package.json", "README.md")


def write_web_export(image: Image, folder: str | Path) -> list[Path]:
    """Write `image` with all that a web page or Node.js needs to run it. Returns the files.

    An earlier export is replaced as by `write_export`, and an example that was edited is kept.

    Example:
        >>> written = write_web_export(build_image(load_model("words-en")), "site")
    """
    warn_if_too_short(image)
    files = with_compliance(image, {FILE_NAME: bytes(image)} | runtime_files())
    return write_folder(folder, files, editable=EDITABLE)


def runtime_files() -> dict[str, bytes]:
    """Each file that is the same for every image, by its name."""
    names = {"REASONS": REASONS, "OUTCOMES": OUTCOMES, "STAGES": STAGES}
    lines = [f"export const {name} = {json.dumps(values, indent=2)};\n" for name, values in names.items()]
    return {path.name: path.read_bytes() for path in sorted(PROJECT.iterdir()) if path.is_file()} | {
        "names.js": "".join(
            ["// Written by `edge-asr export`: the names of the runtime's numbers.\n", *lines]
        ).encode(),
        "edge_asr.wasm": wasm_module(),
    }
