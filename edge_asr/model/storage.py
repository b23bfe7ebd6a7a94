"""Model files: safetensors, with the options as JSON in the header. Nothing in one is ever executed."""

import json
import zlib
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np
import safetensors
import safetensors.numpy

from edge_asr.config import require, updated
from edge_asr.errors import InputError
from edge_asr.features.front_end import FrontEndOptions
from edge_asr.features.plp import PlpOptions
from edge_asr.io.atomic import write_atomically
from edge_asr.io.protection import note_inputs
from edge_asr.lexicon.languages import ENGLISH, language_tag
from edge_asr.lexicon.phones import MOST_PHONES, PHONES
from edge_asr.model.gaussians import Gaussians
from edge_asr.model.model import Model
from edge_asr.model.options import AdaptationOptions, ConfidenceOptions, EndpointOptions, SearchOptions
from edge_asr.model.projection import Layer, Projection
from edge_asr.model.tying import Tree

FORMAT_VERSION = 1
SHIPPED = Path(__file__).parents[1] / "data" / "models"
MOST_BYTES, MOST_HEADER_BYTES = 256 << 20, 8 << 20
_HEADER_KEY = "edge-asr"
_OPTIONS: dict[str, Any] = {
    "front_end": FrontEndOptions,
    "search": SearchOptions,
    "endpoint": EndpointOptions,
    "confidence": ConfidenceOptions,
    "adaptation": AdaptationOptions,
}


def shipped_models() -> list[str]:
    return sorted(path.stem for path in SHIPPED.glob("*.safetensors"))


def newest(name: str) -> str:
    """The shipped model that has taken the place of `name`, or else `name`. A released name keeps its weights."""
    return f"{name}-v2" if f"{name}-v2" in shipped_models() else name


def save_model(model: Model, path: str | Path) -> None:
    """Write `model` atomically. Equal models give equal bytes."""
    arrays: dict[str, np.ndarray] = {"stay": model.stay}

    def set_arrays_aside(record: Any, prefix: str) -> dict[str, Any]:
        values = {field.name: getattr(record, field.name) for field in fields(record)}
        arrays.update({prefix + key: value for key, value in values.items() if isinstance(value, np.ndarray)})
        return {key: value for key, value in values.items() if not isinstance(value, np.ndarray)}

    set_arrays_aside(model.gaussians, "gaussians.")
    layers = [set_arrays_aside(layer, f"layers.{n}.") for n, layer in enumerate(model.projection.layers)]
    tree = model.tree and set_arrays_aside(model.tree, "tree.")
    if tree and tree["names"] == PHONES:
        del tree["names"]
    if model.durations is not None:
        arrays["durations"] = model.durations
    arrays = {
        key: np.ascontiguousarray(a, "<f4" if a.dtype.kind == "f" else "<i4") for key, a in arrays.items()
    }
    header = {
        "version": FORMAT_VERSION,
        "checksum": _checksum(arrays),
        "layers": layers,
        "delay": model.projection.delay,
        "units": model.units,
        "spelled": model.spelled,
        "enrolled": model.enrolled,
        "tree": tree,
        "second_voice": model.second_voice,
        "plp": model.projection.plp and asdict(model.projection.plp),
    }
    if model.language != ENGLISH:
        header["language"] = model.language
    for name, kind in _OPTIONS.items():  # as they will be read, so that 30 and 30.0 give the same bytes
        header[name] = asdict(updated(kind(), asdict(getattr(model, name)), name + "."))
    write_atomically(Path(path), safetensors.numpy.save(arrays, {_HEADER_KEY: json.dumps(header)}))


def load_model(source: str | Path) -> Model:
    """Load a shipped model by its name, or a model file.

    Example:
        >>> load_model("words-en").words[:2]
        ['yes', 'no']
    """
    path = SHIPPED / f"{source}.safetensors" if source in shipped_models() else Path(source)
    if not path.is_file():
        cause = "is a folder, not a model file" if path.is_dir() else "no such model"
        raise InputError(f"{source}: {cause}. Give a model file or one of: {', '.join(shipped_models())}.")
    note_inputs([path])
    try:
        _check_size(path)
        with safetensors.safe_open(path, "numpy") as file:
            header = json.loads(file.metadata()[_HEADER_KEY])
            version = int(header["version"])
            if version <= FORMAT_VERSION:
                return _assemble(header, {key: file.get_tensor(key) for key in file.keys()})  # noqa: SIM118
    except (
        safetensors.SafetensorError,
        OSError,
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
        ArithmeticError,
        RecursionError,
    ) as error:
        raise InputError(
            f"{path}: not an edge-asr model, or a damaged one ({error}). Copy it again, or train it anew."
        ) from error
    raise InputError(f"{path}: format {version} is newer than this release reads. Upgrade edge-asr.")


def _check_size(path: Path) -> None:
    """Before anything is read. safetensors then holds each array's claim to the file's true size."""
    with path.open("rb") as file:
        header_bytes = int.from_bytes(file.read(8), "little")
    require(header_bytes <= MOST_HEADER_BYTES, f"its header claims over {MOST_HEADER_BYTES >> 20} MiB")
    require(path.stat().st_size <= MOST_BYTES, f"it is larger than {MOST_BYTES >> 20} MiB")


def _checksum(arrays: dict[str, np.ndarray]) -> int:
    checksum = 0
    for key in sorted(arrays):
        checksum = zlib.crc32(arrays[key].tobytes(), checksum)
    return checksum


def _assemble(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> Model:
    require(_checksum(arrays) == header["checksum"], "its checksum is wrong")
    require(all(np.isfinite(array).all() for array in arrays.values()), "some numbers are not finite")

    def under(prefix: str) -> dict[str, Any]:
        return {key.removeprefix(prefix): array for key, array in arrays.items() if key.startswith(prefix)}

    layers = tuple(Layer(**under(f"layers.{n}."), **rest) for n, rest in enumerate(header["layers"]))
    plp = updated(PlpOptions(), header["plp"], "plp.") if header.get("plp") else None
    model = Model(
        projection=Projection(layers, header["delay"], plp),
        gaussians=Gaussians(**under("gaussians.")),
        units={name: tuple(states) for name, states in header["units"].items()},
        spelled=header["spelled"],
        enrolled=header["enrolled"],
        stay=arrays["stay"],
        tree=_tree(header["tree"], under("tree.")) if header.get("tree") else None,
        second_voice=header.get("second_voice", 0),
        durations=arrays.get("durations"),
        language=language_tag(header.get("language", ENGLISH)),
        **{name: updated(kind(), header[name], name + ".") for name, kind in _OPTIONS.items()},
    )
    _check_shapes(model)
    return model


def _tree(settings: dict[str, Any], arrays: dict[str, Any]) -> Tree:
    names = tuple(settings.get("names", PHONES))
    require(len(names) <= MOST_PHONES, "the tree has too many phones")
    return Tree(settings["reach"], **arrays, names=names)


def _check_shapes(model: Model) -> None:
    plp = model.projection.plp
    require(plp is None or plp.mel.bands == model.front_end.channels, "the PLP does not fit the front end")
    widths = [(plp or model.front_end).channels]
    for number, layer in enumerate(model.projection.layers):
        fits = layer.inputs == widths[-1] and layer.bias.shape == (layer.outputs,)
        fits &= layer.outputs % layer.groups == 0 and 1 <= layer.dilation <= 64
        fits &= 1 <= layer.stride <= (8 if number == 0 else 1)
        fits &= layer.skip == 0 or (0 < layer.skip <= number and widths[-layer.skip] == layer.outputs)
        require(fits, f"layer {number} does not fit the one before it")
        widths.append(layer.outputs)
    require(0 <= model.projection.delay <= 64, "the delay is out of range")
    gaussians = model.gaussians
    shape = (gaussians.first[-1], widths[-1])
    tables = [
        table for table in (gaussians.means, gaussians.variances, gaussians.anchors) if table is not None
    ]
    fits = all(table.shape == shape for table in tables) and gaussians.biases.shape == shape[:1]
    fits &= gaussians.first[0] == 0 and bool(
        (np.diff(gaussians.first) > 0).all() and (gaussians.variances > 0).all()
    )
    require(fits and 0 <= model.enrolled < shape[0], "the Gaussians do not fit the projection")
    fits = model.stay.shape == (gaussians.states,) and bool(((model.stay > 0) & (model.stay < 1)).all())
    fits &= all(states and all(0 < s < gaussians.states for s in states) for states in model.units.values())
    fits &= 0 <= 2 * model.second_voice < gaussians.states
    fits &= model.tree is None or model.tree.fits(gaussians.states)
    if (durations := model.durations) is not None:
        fits &= (
            durations.shape[1:] == (2,) and len(durations) <= gaussians.states and bool((durations > 0).all())
        )
    require(fits, "the units do not fit the Gaussians")
