import json
import os
import signal
import struct
from dataclasses import replace

import numpy as np
import pytest

from edge_asr import InputError, load_model, save_model
from edge_asr_export import build_image
from models import random_model


@pytest.fixture
def path(tmp_path):
    save_model(random_model("telephone", network=True), tmp_path / "model.safetensors")
    return tmp_path / "model.safetensors"


@pytest.mark.parametrize("network", [False, True])
def test_a_model_comes_back_whole(tmp_path, network):
    model = random_model("telephone", network)
    save_model(model, tmp_path / "first")
    save_model(load_model(tmp_path / "first"), tmp_path / "second")
    assert (tmp_path / "first").read_bytes() == (tmp_path / "second").read_bytes()
    assert bytes(build_image(load_model(tmp_path / "second"))) == bytes(build_image(model))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: b"", "not an edge-asr model"),
        (lambda data: data[:-10], "damaged"),
        (lambda data: data[:-1] + bytes([data[-1] ^ 1]), "checksum"),
        (lambda data: data.replace(b'version\\": 1', b'version\\": 9'), "Upgrade edge-asr"),
        (lambda data: data.replace(b'dilation\\": 2', b'dilation\\": 0'), "layer 1"),
        (lambda data: data.replace(b'groups\\": 1,', b'groups\\": 0,'), "damaged"),
        (lambda data: struct.pack("<Q", 1 << 40) + data[8:], "damaged"),
    ],
)
def test_a_damaged_model_is_refused(path, change, message):
    path.write_bytes(change(path.read_bytes()))
    with pytest.raises(InputError, match=f"model.safetensors: .*{message}"):
        load_model(path)


@pytest.mark.parametrize(("holds_them", "message"), [(False, "damaged"), (True, "larger than 256 MiB")])
def test_a_file_that_claims_gigabytes_is_refused(path, holds_them, message):
    header = json.dumps({"stay": {"dtype": "F32", "shape": [1 << 30], "data_offsets": [0, 1 << 32]}}).encode()
    path.write_bytes(struct.pack("<Q", len(header)) + header)
    if holds_them:
        os.truncate(path, 8 + len(header) + (1 << 32))  # sparse, so it takes no room
    with pytest.raises(InputError, match=message):
        load_model(path)


def test_a_full_disk_or_an_interruption_leaves_the_old_model(path, monkeypatch):
    resource = pytest.importorskip("resource")
    before, other, limits = path.read_bytes(), random_model(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))  # the system fails the write partway
    try:
        with pytest.raises(InputError, match="free space"):
            save_model(other, path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    monkeypatch.setattr(os, "fsync", lambda _: signal.raise_signal(signal.SIGINT))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    try:
        with pytest.raises(KeyboardInterrupt):
            save_model(other, path)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert path.read_bytes() == before and list(path.parent.iterdir()) == [path]


def test_numbers_that_are_not_finite_are_refused(path):
    model = load_model(path)
    save_model(replace(model, stay=model.stay * np.nan), path)
    with pytest.raises(InputError, match="not finite"):
        load_model(path)


def test_a_missing_model_lists_the_shipped_ones():
    with pytest.raises(InputError, match="phones-en, phones-en-v2, words-en"):
        load_model("phone-en")
