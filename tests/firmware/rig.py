"""Images, scripts and tools for comparing the firmware with the simulator."""

import functools
import importlib.util
import shutil
import struct
import subprocess
import zlib
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest

from edge_asr.grammar import grammar_from_commands, load_grammar
from edge_asr_export import build_image
from firmware_sim.image import pack
from firmware_sim.native import CDevice, M4Device
from firmware_sim.native.machine import Host
from models import WORDS, random_model, warble

HERE = Path(__file__).parent
STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-Wvla", "-Werror"]

_HAVE = {name: importlib.util.find_spec(name) for name in ("ziglang", "unicorn", "elftools")}
needs_compiler = pytest.mark.skipif(not (_HAVE["ziglang"] or shutil.which("cc")), reason="needs a C compiler")
needs_board = pytest.mark.skipif(not all(_HAVE.values()), reason="needs the firmware extra")


def needs(*tools):
    missing = [tool for tool in tools if not shutil.which(tool)]
    return pytest.mark.skipif(bool(missing), reason=f"needs {', '.join(missing)}")


def run(*command, status=0, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == status, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout + done.stderr


class PortableDevice(CDevice):
    def _make_machine(self):
        return Host(portable=True)


class TrimmedDevice(CDevice):
    core = "m4"

    def _make_machine(self):
        from firmware_sim.native.board import Board

        return Board(self.core, trimmed_to=self.image)


HOST_ENGINES = [pytest.param(engine, marks=needs_compiler) for engine in (CDevice, PortableDevice)]
ENGINES = [*HOST_ENGINES, pytest.param(M4Device, marks=needs_board)]


@functools.cache
def small_image(front_end="default", network=True):
    """Two grammars, and short waits so that the test audio ends many utterances."""
    grammars = [load_grammar(HERE / "cabin.jsgf"), grammar_from_commands(["alpha", "delta charlie"], "short")]
    image = build_image(random_model(front_end, network), grammars, longest_seconds=2)
    waits = {"complete_steps": 2, "extendable_steps": 4, "unfinished_steps": 9, "pause_steps": 3}
    return altered(image, **waits, threshold_q15=6000, least_confidence_q15=1000)


def altered(image, **changes):
    parameters, tables = dict(vars(image.parameters)), dict(vars(image.tables))
    for name, value in changes.items():
        (parameters if name in parameters else tables)[name] = value
    return pack(parameters, tables)


def widened(image):
    """The same graph, behind a node with so many arcs that theirs need more than 16 bits."""
    t, extra = image.tables, 70_000
    arcs, nodes, grammars = (table.astype(np.int64) for table in (t.arcs, t.nodes, t.grammars))
    return altered(
        image,
        arcs=np.concatenate([np.zeros((extra, 4), int), arcs + np.array([0, 1, 0, 0])]),
        nodes=np.concatenate([[[0, 0]], nodes + np.array([extra, 0])]),
        grammars=grammars + np.array([0, 1]),
    )


def with_layers(image, shapes, seed=0):
    """These rows of the layers table, with random weights, the extreme ones too."""
    rng, inputs, weights, rows = np.random.default_rng(seed), image.channels, [], []
    for outputs, taps, _, _, groups, _, _ in shapes:
        row = taps * inputs // groups
        weights.append(rng.integers(-128, 128, outputs * row))
        scales = rng.integers(-3000, 3000, outputs) / row**0.5
        rows.append(np.stack([scales.astype(int), rng.integers(-3000, 3000, outputs)], axis=1))
        rows[-1][0] = -32768, 32767
        inputs = outputs
    means = rng.integers(-900, 900, len(image.tables.gaussian_costs) * inputs)
    tables = {"layers": np.array(shapes), "weights": np.concatenate(weights), "outputs": np.concatenate(rows)}
    return altered(image, **tables, means_q4=means, anchors_q4=means[:0], distance_scale_q32=100_000)


def mended(blob):
    """An image or a profile, with the checksum of what it now holds."""
    size = struct.unpack_from("<I", blob, 8)[0]
    return bytes(blob[:12]) + struct.pack("<I", zlib.crc32(blob[16:size])) + bytes(blob[16:])


def pieces(pcm, rng):
    return np.split(pcm, np.sort(rng.integers(0, len(pcm) + 1, rng.integers(0, 5))))


def play(device, seed, turns):
    """Random use of every method, and all that came back. Each engine's audio is cut differently."""
    rng, cuts = np.random.default_rng(seed), np.random.default_rng(len(type(device).__name__))
    log, saved = [device.finish()], device.profile()  # the first result is of no audio at all
    for turn in range(turns):
        pcm = warble(rng.uniform(0.3, 2.6), device.image.rate, 1000 * seed + turn)
        device.adapt, device.reject = rng.random() < 0.9, rng.random() < 0.5
        if rng.random() < 0.5:
            log += [result for piece in pieces(pcm, cuts) for result in device.listen(piece)]
            log.append(device.partial())
        else:
            for piece in pieces(pcm, cuts):
                device.feed(piece)
            log.append(device.partial())
            if rng.random() < 0.85:
                log.append(device.finish())
        for action in rng.integers(0, 14, 2):
            if action < 2:
                log.append(device.confirm())
            elif action < 5:
                log.append(device.correct(" ".join(rng.choice(WORDS, rng.integers(0, 3)))))
            elif action == 5:
                log.append(device.undo())
            elif action == 6:
                device.use_grammar(str(rng.choice(device.image.grammars)))
            elif action == 7:
                saved = device.profile(turn)
            elif action == 8 and turn % 2:
                device.restore(saved)
            elif action == 9 and turn % 4 == 3:
                device.reset()
        log.append(device.profile())
    return log


def traced(device, script):
    """What `script` returns, and each stage's whole output."""
    device.trace = defaultdict(list)
    log = script(device)
    stages = {stage: np.concatenate(parts) for stage, parts in device.trace.items()}
    return log, {stage: values for stage, values in stages.items() if len(values)}


def assert_same_traces(actual, expected):
    assert actual.keys() == expected.keys()
    for stage, values in expected.items():
        np.testing.assert_array_equal(actual[stage], values, err_msg=stage)
