"""What a product that ships an export must pass on: licence texts, notices, SPDX tags and a bill of materials."""

import hashlib
import json
import tomllib
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

import edge_asr
from edge_asr.model.storage import load_model, shipped_models
from edge_asr_export.acoustic import quantize_projection
from firmware_sim.image import FILE_NAME, Image
from firmware_sim.native.sources import version

OWN_LICENCE = "Apache-2.0"
USERS_LICENCE = "LicenseRef-Model"  # of a model that is none of ours
DICTIONARY = "The CMU Pronouncing Dictionary"
_HERE = Path(__file__).parent
_COMMENTS = {
    ".c": "/* {} */",
    ".h": "/* {} */",
    ".ld": "/* {} */",
    ".js": "// {}",
    ".ts": "// {}",
    ".txt": "# {}",
}
_MODEL_FILES = ("model.c", "runtime/private/easr_trimmed.h")

Credits = dict[str, dict[str, str]]  # who made each source, and its licence


def with_compliance(image: Image, files: Mapping[str, bytes]) -> dict[str, bytes]:
    """An export's `files`, with a licence tag in each source file, and with the notices beside them."""
    model = shipped_origin(image)
    licence, sources = OWN_LICENCE if model else USERS_LICENCE, credits(model) if model else {}
    tagged = {
        name: _tagged(name, content, licence if name in _MODEL_FILES else OWN_LICENCE)
        for name, content in files.items()
    }
    texts = {
        "NOTICES.md": _notices(model, sources),
        "bom.cdx.json": json.dumps(_bill(image, model, sources, tagged), indent=1) + "\n",
        f"LICENSES/{OWN_LICENCE}.txt": (_HERE / f"licenses/{OWN_LICENCE}.txt").read_text(),
        "LICENSES/CMU-dictionary.txt": (Path(edge_asr.__file__).parent / "data/lexicon/LICENSE").read_text(),
    }
    return tagged | {name: text.encode() for name, text in texts.items()}


def shipped_origin(image: Image) -> str | None:
    """The shipped model whose first layer the image has. Adapting or enrolling leaves that as it is."""
    for name in shipped_models():
        model = load_model(name)
        first = model.projection.layers[0].weights
        if first.shape == (*image.tables.layers[0, :2], image.channels):
            weights = quantize_projection(model).tables["weights"]
            if np.array_equal(weights[: first.size], image.tables.weights[: first.size]):
                return name
    return None


def credits(model: str) -> Credits:
    known = tomllib.loads((_HERE / "credits.toml").read_text(encoding="utf-8"))
    return {name: known["sources"][name] for name in known["models"].get(model, known["sources"])}


def _tagged(name: str, content: bytes, licence: str) -> bytes:
    comment = _COMMENTS.get(Path(name).suffix)
    if not comment or content.startswith(b"#!"):
        return content
    return f"{comment.format(f'SPDX-License-Identifier: {licence}')}\n".encode() + content


def _address(licence: str) -> str | None:
    return None if " " in licence else f"https://spdx.org/licenses/{licence}.html"


def _notices(model: str | None, sources: Credits) -> str:
    lines = [
        "# Notices\n",
        "Pass this file and the `LICENSES` folder on with any product that contains this export, for example in its",
        "documentation. `bom.cdx.json` lists the same parts as a CycloneDX bill of materials.\n",
        "## The runtime\n",
        f"edge-asr {version()} is under the Apache License 2.0, whose text is in `LICENSES/{OWN_LICENCE}.txt`.",
        "It contains no code from anyone else. Your grammar remains yours.\n",
        "## Pronunciations\n",
        f"{DICTIONARY} is the source of typed words' pronunciations, and of the guesses for words that it lacks.",
        "Carnegie Mellon University's copyright notice and terms are in `LICENSES/CMU-dictionary.txt`.\n",
        "## The acoustic model\n",
    ]
    if model is None:
        lines += [
            f"This is not a model that edge-asr ships, so its files are tagged `{USERS_LICENCE}`.",
            "Its terms are those of whoever trained it. They must also give credit for its training data,",
            "and for that of any model that it came from.",
        ]
        return "\n".join([*lines, ""])
    lines += [
        f"The model is `{model}`, or was adapted from it, and is under the Apache License 2.0 too. It was trained on",
        "the data below, which was resampled, mixed and otherwise changed for that.",
        "None of the audio is in the export.\n",
        "| Data | By | Licence |\n| --- | --- | --- |",
    ]
    for name, source in sources.items():
        terms, address = source["licence"], _address(source["licence"])
        lines.append(f"| {name} | {source['by']} | {f'[{terms}]({address})' if address else terms} |")
    return "\n".join([*lines, ""])


def _bill(image: Image, model: str | None, sources: Credits, files: Mapping[str, bytes]) -> dict[str, Any]:
    """CycloneDX 1.5. It has no time in it, so that equal input gives equal bytes."""

    def component(kind: str, name: str, licence: str | None, **more: Any) -> dict[str, Any]:
        terms = (
            {"licenses": [{"license": {"id" if _address(licence) else "name": licence}}]} if licence else {}
        )
        return {"type": kind, "bom-ref": name, "name": name, **terms, **more}

    def hashes(content: bytes) -> list[dict[str, str]]:
        return [{"alg": "SHA-256", "content": hashlib.sha256(content).hexdigest()}]

    runtime = [
        component("file", name, OWN_LICENCE, hashes=hashes(content))
        for name, content in files.items()
        if name.startswith(("runtime/", "edge_asr.")) and name not in _MODEL_FILES
    ]
    about = f"{model or 'A model that edge-asr does not ship'}, with its grammars"
    parts = [
        component("library", "edge-asr", OWN_LICENCE, version=version(), components=runtime),
        component(
            "machine-learning-model",
            FILE_NAME,
            model and OWN_LICENCE,
            description=about,
            hashes=hashes(bytes(image)),
        ),
        component(
            "data", DICTIONARY, "Carnegie Mellon's BSD-style licence", author="Carnegie Mellon University"
        ),
        *(
            component("data", name, own["licence"], author=own["by"], scope="excluded")
            for name, own in sources.items()
        ),
    ]
    return {
        "bomFormat": "CycloneDX",
        "specVersion": "1.5",
        "serialNumber": uuid.uuid5(uuid.NAMESPACE_OID, json.dumps(parts)).urn,
        "version": 1,
        "metadata": {"component": component("library", "edge-asr export", None, version=version())},
        "components": parts,
        "dependencies": [
            {"ref": "edge-asr export", "dependsOn": ["edge-asr", FILE_NAME]},
            {"ref": FILE_NAME, "dependsOn": [DICTIONARY, *sources]},
        ],
    }
