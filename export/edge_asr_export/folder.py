"""The export folder: all that a firmware project needs."""

from pathlib import Path

from edge_asr_export.longest import warn_if_too_short
from edge_asr_export.manifest import write_folder
from firmware_sim.image import FILE_NAME, Image

_BARE_METAL = ("main.c", "board.h", "mps2_an386.c", "link.ld", "README.md")
# The examples, which the rest works without.
EDITABLE = ("main.c", "README.md", "CMakeLists.txt", *(f"bare_metal/{name}" for name in _BARE_METAL))


def write_export(image: Image, folder: str | Path) -> list[Path]:
    """Write the image, the C project with its golden vectors, the ONNX graphs and the notices. Returns the files.

    An earlier export in `folder` is replaced in one step. Files that no export wrote are left alone, and so is
    an edited example, such as main.c. Any other file that was changed raises `InputError`.

    Example:
        >>> written = write_export(build_image(load_model("words-en")), "firmware")
    """
    # Imported here, so that building an image does not pay for onnx.
    from edge_asr_export.c_sources import c_files
    from edge_asr_export.compliance import with_compliance
    from edge_asr_export.first_release import written_files
    from edge_asr_export.golden import golden_files
    from edge_asr_export.onnx.files import onnx_files

    warn_if_too_short(image)
    files = {FILE_NAME: bytes(image)} | c_files(image) | golden_files(image) | onnx_files(image)
    return write_folder(
        folder, with_compliance(image, files), editable=EDITABLE, without_manifest=written_files
    )
