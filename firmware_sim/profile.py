"""Driver profiles: what a device has learnt, as bytes that outlast a power cycle.

A profile is little-endian, with no padding. It starts with six words of 4 bytes: magic, version, size, the CRC-32
of all that follows, the model's id and a generation. Then come the FIELDS. That list is the one description of
them: the simulator's state, the C runtime's table and the inputs of recognizer.onnx are all made from it.
"""

import struct
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from firmware_sim import constants as c
from firmware_sim.errors import DeviceError
from firmware_sim.image import DAMAGED, NEWER, OTHER_MODEL, WRONG_KIND, Image, seal, unseal

MAGIC = b"EASP"
VERSION = 1
_OWNER, _HEADER_BYTES = struct.Struct("<iI"), 24
_LEVEL_Q16, _RESIDUAL = c.LEVEL_LIMIT_Q8 << 8, c.RESIDUAL_LIMIT_Q7


class Field(NamedTuple):
    stage: str
    name: str
    type: str
    shape: str  # one, or one for each band, channel, Gaussian or value of a mean
    least: int  # a value outside this range could overflow, so it is refused whatever the checksum says
    most: int
    meaning: str


FIELDS = (
    Field("subtraction", "noise_frames", "i4", "one", 0, c.START_FRAMES, "frames that the tracker has seen"),
    Field("normalization", "normalizer_frames", "i4", "one", 0, c.MOST_FRAMES, "frames that it has seen"),
    Field("subtraction", "smoothed_q16", "i4", "bands", 0, _LEVEL_Q16, "each band's smoothed level"),
    Field("subtraction", "noise_q16", "i4", "bands", 0, _LEVEL_Q16, "each band's noise"),
    Field("normalization", "mean_q16", "i4", "channels", -_LEVEL_Q16, _LEVEL_Q16, "each channel's mean"),
    Field("normalization", "variance_q16", "i4", "channels", 0, 1 << 30, "each channel's variance"),
    Field(
        "subtraction", "unconfirmed", "u1", "bands", 0, c.STALE_FRAMES, "frames since it was near its noise"
    ),
    Field("adaptation", "learnt", "i4", "one", 0, 1, "whether the last utterance heard was learnt from"),
    Field("adaptation", "weight_q8", "i4", "one", 0, c.FULL_WEIGHT_Q8, "of the last utterance learnt from"),
    Field("adaptation", "memory_q15", "i4", "one", 0, c.WHOLE_Q15, "the settled share that outlasts it"),
    Field("adaptation", "settled_counts_q4", "u2", "gaussians", 0, 65535, "steps of earlier utterances"),
    Field("adaptation", "settled_q7", "i2", "means", -_RESIDUAL, _RESIDUAL, "mean observation less anchor"),
    Field("adaptation", "last_counts", "u2", "gaussians", 0, 4096, "steps of the last utterance"),
    Field("adaptation", "last_q7", "i2", "means", -_RESIDUAL, _RESIDUAL, "mean observation less anchor"),
)


def blank_state(image: Image, stage: str) -> SimpleNamespace:
    """A stage's fields, as arrays of zeros."""
    gaussians = image.parameters.adaptable
    shapes = {"one": (1,), "bands": (image.bands,), "channels": (image.channels,), "gaussians": (gaussians,)}
    every = shapes | {"means": (gaussians, image.dimension)}
    return SimpleNamespace(**{f.name: np.zeros(every[f.shape], f.type) for f in FIELDS if f.stage == stage})


def refusal(status: int, profile: bytes) -> DeviceError:
    version = int.from_bytes(profile[4:8], "little")
    messages = {
        WRONG_KIND: "not a driver profile. Give a file that edge-asr saved, or a new name.",
        NEWER: f"profile format {version} is newer than this release reads. Upgrade edge-asr.",
        DAMAGED: "the profile is damaged. Put back a copy, or remove it to start from the factory model.",
        OTHER_MODEL: "the profile belongs to another model. Use that model, or a new profile.",
    }
    return DeviceError(messages[status])


def pack_profile(image: Image, state: dict[str, np.ndarray], generation: int) -> bytes:
    content = _OWNER.pack(image.parameters.model_id, generation & 0xFFFFFFFF)
    fields = (state[field.name].astype("<" + field.type).tobytes() for field in FIELDS)
    return seal(MAGIC, VERSION, content + b"".join(fields))


def unpack_profile(image: Image, profile: bytes, state: dict[str, np.ndarray]) -> None:
    """Fill `state`'s arrays, or raise and leave them alone."""
    status, _, size = unseal(profile, MAGIC, VERSION, _HEADER_BYTES)
    if status or len(profile) < _HEADER_BYTES:
        raise refusal(WRONG_KIND if len(profile) < _HEADER_BYTES else status, profile)
    if _OWNER.unpack_from(profile, _HEADER_BYTES - _OWNER.size)[0] != image.parameters.model_id:
        raise refusal(OTHER_MODEL, profile)
    layout = np.dtype([(field.name, "<" + field.type, state[field.name].shape) for field in FIELDS])
    if size != _HEADER_BYTES + layout.itemsize:
        raise refusal(DAMAGED, profile)
    stored = np.frombuffer(profile, layout, 1, _HEADER_BYTES)[0]
    if any(stored[f.name].min() < f.least or stored[f.name].max() > f.most for f in FIELDS):
        raise refusal(DAMAGED, profile)
    for field in FIELDS:
        state[field.name][...] = stored[field.name]
