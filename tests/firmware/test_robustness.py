"""The C runtime under ASan and UBSan: damaged images and profiles, and power cuts."""

import os
import struct

import numpy as np
import pytest

from firmware.rig import HERE, STRICT, altered, mended, needs, run, small_image, widened, with_layers
from firmware_sim import Device, DeviceError, Image
from firmware_sim import format as fmt
from firmware_sim.image import HEADER_BYTES
from firmware_sim.native.sources import RUNTIME
from firmware_sim.native.toolchain import public_functions, vector_flags
from models import hard_audio, warble

pytestmark = needs("gcc")

EDGES = [0, 1, 2, 3, 5, 64, 65, 127, 128, 255, 256, 2047, 2048, 4096, 4097, 32767, 32768, 65535]
EDGES += [-1, -2047, -2048, -32767, -32768, 1 << 20, 1 << 24, (1 << 24) + 1, 1 << 30, 2**31 - 1, -(2**31)]


@pytest.fixture(scope="module")
def harness(tmp_path_factory):
    folder = tmp_path_factory.mktemp("harness")
    flags = [
        "-O1",
        "-DEASR_DEBUG",
        "-fsanitize=address,undefined",
        "-fno-sanitize-recover=all",
        *vector_flags(),
        *STRICT,
    ]
    run("gcc", *flags, "-I", RUNTIME, *RUNTIME.glob("*.c"), HERE / "harness.c", "-o", folder / "harness")

    def call(mode, pcm, *contents):
        paths = [folder / str(number) for number in range(len(contents) + 1)]
        for path, content in zip(paths, (pcm.tobytes(), *contents), strict=True):
            path.write_bytes(content)
        output = run(folder / "harness", mode, *paths, env=os.environ | {"ASAN_OPTIONS": "detect_leaks=0"})
        return [int(line) for line in output.split()]

    return call


def joined(cases):
    return b"".join(struct.pack("<I", len(case)) + case for case in cases)


def takes(load, blob):
    try:
        load(blob)
    except DeviceError:
        return False
    return True


def mutated(blob, regions, rng):
    """An edge value or a near miss somewhere in one region, with the checksum mended."""
    blob = bytearray(blob)
    start, size, width = regions[rng.integers(len(regions))]
    at = start + width * int(rng.integers(size // width))
    old = int.from_bytes(blob[at : at + width], "little")
    value = int(rng.choice(EDGES)) if rng.random() < 0.6 else old + int(rng.choice([-4, -1, 1, 4]))
    blob[at : at + width] = (value % 256**width).to_bytes(width, "little")
    return mended(blob)


def table_regions(image):
    directory = np.frombuffer(bytes(image), "<u4", 2 * len(fmt.TABLES), HEADER_BYTES - 8 * len(fmt.TABLES))
    tables = zip(directory[::2].tolist(), vars(image.tables).values(), strict=True)
    return [(offset, table.nbytes, table.itemsize) for offset, table in tables if table.size]


@pytest.mark.parametrize("shape", [("default", True), ("telephone", False)])
def test_fuzzed_images_get_the_simulators_answer_and_run_safely(harness, shape):
    image, rng = small_image(*shape), np.random.default_rng(0)
    blob, regions = bytes(image), [(0, HEADER_BYTES, 4)] * 20 + table_regions(image)
    cases = [mutated(blob, regions, rng) for _ in range(700)]
    cases += [blob[:size] for size in (0, 3, 15, 16, HEADER_BYTES, len(blob) - 1)]
    cases += [blob + b"more", blob[:-1] + b"\1"]
    expected = [takes(Image, case) for case in cases]
    statuses = harness("images", warble(0.6, image.rate), joined(cases))
    assert [status == 0 for status in statuses] == expected
    assert 100 < sum(expected) < len(cases) - 100


def test_extreme_images_run_safely_on_hard_audio(harness):
    base = small_image()
    images = [
        altered(base, **{parameter.name: value})
        for parameter in fmt.PARAMETERS
        for value in (parameter.least, parameter.most)
        if takes(lambda change: altered(base, **change), {parameter.name: value})
    ]
    t = small_image("long window").tables
    loud = {"window_q15": np.full(1024, 32767), "twiddles_q15": np.full_like(t.twiddles_q15, -23170)}
    images += [altered(small_image("long window"), **loud), widened(base), altered(base, tokens=16, links=32)]
    images += [with_layers(base, [(64, 56, 8, 1, 1, 0, 0), (64, 7, 1, 64, 1, 0, 1)])]
    images += [with_layers(base, [(32, 5, 1, 1, 32, 0, 0), (8, 1, 1, 1, 1, 1, 0)])]
    pcm = np.concatenate([*(pcm[:2000] for pcm in hard_audio().values()), warble(1.2)])
    assert harness("images", pcm, joined(map(bytes, images))) == [0] * len(images)


def test_fuzzed_profiles_get_the_simulators_answer_and_run_safely(harness):
    image, rng = small_image(), np.random.default_rng(0)
    simulator = Device(image, reject=False)
    simulator.recognize(warble(2))
    blob = simulator.profile()
    driver = 32 + 9 * image.bands + 8 * image.channels
    evidence = (len(blob) - driver - 12) // 2
    regions = [(0, 32, 4), (32, driver - 32, 4), (driver, 12, 4), (driver + 12, 2 * evidence, 2)]
    regions += [(len(blob) - evidence, 2 * image.parameters.adaptable, 2)]
    cases = [mutated(blob, regions, rng) for _ in range(300)] + [blob[:size] for size in (0, 23, 24, 999)]
    for _ in range(20):  # all the evidence at its limits
        counts = rng.choice([0, 1, 4096], (2, image.parameters.adaptable)) * [[15], [1]]
        residuals = rng.choice([-32767, 32767], (2, image.parameters.adaptable * image.dimension))
        cases.append(mended(blob[: driver + 12] + np.hstack([counts, residuals]).astype("<u2").tobytes()))
    expected = [takes(simulator.restore, case) for case in cases]
    statuses = harness("profiles", warble(0.6), joined(cases), bytes(image))
    assert [status == 0 for status in statuses] == expected
    assert 50 < sum(expected) < len(cases) - 50 and all(expected[-20:])


def test_a_power_cut_at_any_byte_leaves_the_old_profile_or_the_new(harness):
    image = altered(small_image("telephone"), adaptable=3)
    (cuts,) = harness("power", warble(1, image.rate), bytes(image))
    assert cuts >= 3 * 2 * len(Device(image).profile())


def test_flash_whose_torn_blocks_cannot_be_read_recovers_and_is_not_worn_for_nothing(harness):
    image = altered(small_image("telephone"), adaptable=3)
    (cuts,) = harness("ecc", warble(1, image.rate), bytes(image))
    assert cuts > 3 * (4096 + len(Device(image).profile())) // 32


def test_every_call_refuses_null(harness):
    assert harness("null", warble(2), bytes(altered(small_image(), adaptable=3))) == [1]
    tried = (HERE / "harness.c").read_text().partition("static void refuse_handle")[2]
    untried = [name for name in public_functions() if f"{name.removesuffix('_via')}(" not in tried]
    assert untried == ["easr_version"]
