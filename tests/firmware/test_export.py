"""The exported folder, built as a user builds it."""

import json
import re
import shutil
import subprocess

import numpy as np
import pytest
import soundfile
import soxr

from edge_asr.errors import InputError
from edge_asr.grammar import grammar_from_commands
from edge_asr_export import build_image, write_export
from edge_asr_export.c_sources import model_source
from firmware.rig import HERE, STRICT, altered, needs, needs_board, run, small_image, with_layers
from firmware_sim import Device, Image
from firmware_sim.converter import AudioFormat, Converter
from firmware_sim.native import generate
from firmware_sim.native.sources import BOARD, PROJECT
from firmware_sim.native.toolchain import find_zig
from models import random_model, warble

LAYERS = [(32, 4, 2, 1, 1, 1, 0), (32, 5, 1, 2, 32, 0, 0), (32, 1, 1, 1, 1, 1, 2), (16, 1, 1, 1, 1, 0, 0)]
SELF_TEST = ["model.c", "self_test.c", "golden.c"]


def exported(image, folder):
    write_export(image, folder)
    return folder


def compiled(folder, *options):
    sources = [*folder.glob("*.c"), *folder.glob("runtime/*.c")]
    run("cc", *STRICT, *options, "-Iruntime", *sources, "-o", "recognize", cwd=folder)
    return folder / "recognize"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return exported(small_image(), tmp_path_factory.mktemp("an export"))


@pytest.fixture(scope="module")
def example(folder):
    return compiled(folder)


def test_the_generated_files_are_in_step():
    for path, text in generate.generated_files().items():
        assert path.read_text() == text, "run python -m firmware_sim.native.generate"


def test_only_the_public_headers_are_on_the_include_path(folder):
    assert sorted(path.name for path in folder.glob("runtime/*.h")) == ["edge_asr.h", "edge_asr_input.h"]
    assert all(path.name.startswith("easr_") for path in folder.glob("runtime/*.c"))


def test_exporting_again_gives_the_same_bytes_and_clears_stale_vectors(folder, tmp_path):
    assert bytes(Image.load(folder)) == bytes(small_image())
    write_export(with_layers(small_image(), LAYERS[:1] + LAYERS[1:3] * 3), tmp_path)
    assert (tmp_path / "golden/layer_6.csv").exists()
    for path in write_export(small_image(), tmp_path):
        assert path.read_bytes() == (folder / path.relative_to(tmp_path)).read_bytes()
    assert not (tmp_path / "golden/layer_6.csv").exists()


def test_a_file_cannot_hold_an_export(tmp_path):
    (tmp_path / "main.c").write_text("mine")
    with pytest.raises(InputError, match="cannot"):
        write_export(small_image(), tmp_path / "main.c")


@needs("cc")
def test_the_example_answers_as_the_simulator_does(example, tmp_path):
    pcm = warble(6)
    soundfile.write(tmp_path / "a.wav", pcm, 16000)
    soundfile.write(tmp_path / "b.wav", pcm, 16000, format="WAVEX")
    one, many = Device(small_image()), Device(small_image())
    cases = {
        (tmp_path / "a.wav", tmp_path / "b.wav"): [one.recognize(pcm), one.recognize(pcm)],
        ("--listen", tmp_path / "a.wav"): many.listen(pcm) + [r for r in [many.finish()] if r.accepted],
    }
    for arguments, results in cases.items():
        lines = [json.loads(line) for line in run(example, *arguments).splitlines()]
        assert len(lines) == len(results) > 0
        for field in ("accepted", "text", "intent", "values", "score"):
            assert [line[field] for line in lines] == [getattr(result, field) for result in results]


@needs("cc")
def test_the_example_refuses_other_audio(example, tmp_path):
    soundfile.write(tmp_path / "slow.wav", warble(0.1), 8000)
    (tmp_path / "cut.wav").write_bytes((tmp_path / "slow.wav").read_bytes()[:30])
    for name in ("slow.wav", "cut.wav"):
        assert "not a 16-bit mono WAV file at 16000 Hz" in run(example, tmp_path / name, status=2)


@needs("cc")
def test_the_self_test_names_the_first_stage_that_differs(folder, tmp_path):
    source = shutil.copytree(folder, tmp_path / "copy") / "runtime/private/easr_format.h"
    source.write_text(source.read_text().replace("SMOOTHING_SHIFT 2", "SMOOTHING_SHIFT 3"))
    assert "stage noise, row 8" in run(compiled(tmp_path / "copy"), "--self-test", status=1)


@needs("cc")
def test_users_text_stays_text(tmp_path):
    command = 'alpha "bravo" \\ ??/ */'
    image = build_image(random_model(), grammar_from_commands([command], 'x */ #error "'))
    program = compiled(exported(image, tmp_path))
    soundfile.write(tmp_path / "a.wav", warble(2), 16000)
    assert json.loads(run(program, tmp_path / "a.wav"))["intent"] == command
    assert "passed" in run(program, "--self-test")


@needs("cmake", "make", "c++")
def test_a_cpp_project_builds_it_with_cmake(folder, tmp_path):
    (tmp_path / "app.cpp").write_text(
        '#include "model.h"\n#include "self_test.h"\nstatic uint64_t arena[EASR_MODEL_ARENA_BYTES / 8];\n'
        "int main() { easr *device; return easr_self_test(arena, sizeof arena).stage ||\n"
        "  easr_open(&device, easr_model, EASR_MODEL_BYTES, arena, sizeof arena) != EASR_OK; }\n"
    )
    (tmp_path / "CMakeLists.txt").write_text(
        f'cmake_minimum_required(VERSION 3.13)\nproject(app C CXX)\nadd_subdirectory("{folder}" asr)\n'
        "add_executable(app app.cpp)\ntarget_link_libraries(app edge_asr_self_test)\n"
        "target_compile_options(app PRIVATE -Wall -Wextra -pedantic -Werror)\n"
    )
    run("cmake", "-S", tmp_path, "-B", tmp_path / "build")
    run("cmake", "--build", tmp_path / "build")
    run(tmp_path / "build/app")


@needs("cmake", "make")
def test_it_builds_by_itself_with_cmake(folder, tmp_path):
    run("cmake", "-S", folder, "-B", tmp_path, "-DCMAKE_BUILD_TYPE=Debug")
    run("cmake", "--build", tmp_path)
    assert "passed" in run(tmp_path / "recognize", "--self-test")


@needs("cc")
def test_a_trimmed_build_takes_its_own_image_and_no_other(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    assert "passed" in run(compiled(copy, "-DEASR_TRIMMED"), "--self-test")
    (copy / "model.c").write_text(model_source(altered(small_image(), tokens=17)))
    assert "stage open" in run(compiled(copy, "-DEASR_TRIMMED"), "--self-test", status=1)


@pytest.fixture(scope="module")
def every_kernel(tmp_path_factory):
    """An export with layers that the tuned kernels take, and layers that leave them a tail."""
    odd = [(7, 1, 1, 1, 1, 1, 0), (7, 5, 1, 1, 7, 0, 0), (13, 3, 1, 1, 1, 0, 0)]
    folder = exported(
        with_layers(small_image(), LAYERS[:3] + odd + LAYERS[3:]), tmp_path_factory.mktemp("odd")
    )
    assert (folder / "golden/cues.csv").read_text(), "the audio must reach the second pass"
    return folder


@needs("arm-none-eabi-gcc", "qemu-system-arm")
@pytest.mark.parametrize(
    ("board", "options"),
    [
        ("mps2-an386", "-mcpu=cortex-m4 -O0"),
        ("mps2-an386", "-mcpu=cortex-m4 -O2 -DEASR_TRIMMED"),
        ("mps3-an547", "-mcpu=cortex-m55 -mfloat-abi=hard -O1"),
    ],
)
def test_the_self_test_passes_on_qemu(every_kernel, board, options):
    sources = [*every_kernel.glob("runtime/*.c"), *SELF_TEST, HERE / "qemu_board.c"]
    target = [*options.split(), "-mthumb", "-nostartfiles", "-I.", "-Iruntime"]
    places = "-Wl,-e,start,--section-start=.vectors=0,-Ttext=0x100,-Tdata=0x20000000"
    run("arm-none-eabi-gcc", *target, *STRICT, places, *sources, "-o", "board.elf", cwd=every_kernel)
    assert (b"row_pairs" in (every_kernel / "board.elf").read_bytes()) == (
        "m4" in options
    )  # or it is Helium's
    machine = ["-M", board, "-display", "none", "-nic", "none", "-semihosting"]
    assert "self-test passed" in run("qemu-system-arm", *machine, "-kernel", every_kernel / "board.elf")


@needs_board
@needs("qemu-aarch64")
def test_the_self_test_passes_with_neon(every_kernel):
    sources = [*every_kernel.glob("runtime/*.c"), *SELF_TEST, HERE / "qemu_aarch64.c", BOARD / "board.c"]
    target = ["-target", "aarch64-linux-none", "-ffreestanding", "-nostdlib", "-O1", "-fno-sanitize=all"]
    options = [
        *target,
        "-fno-stack-protector",
        "-std=c99",
        "-Wall",
        "-Werror",
        "-I.",
        "-Iruntime",
        "-I",
        BOARD,
    ]
    run(find_zig(), "cc", *options, *sources, "-o", "neon", cwd=every_kernel)
    assert b"easr_tuned_fft_stage" in (every_kernel / "neon").read_bytes()
    run("qemu-aarch64", every_kernel / "neon")


@needs("arm-none-eabi-gcc", "qemu-system-arm")
def test_the_bare_metal_example_hears_a_48_khz_microphone(phones, said, tmp_path):
    image = build_image(phones, grammar_from_commands(["open window", "next track"]))
    build, emulate = re.search(
        r"```sh\n(.*)(qemu.*)```", (PROJECT / "bare_metal/README.md").read_text(), re.S
    ).groups()
    run("bash", "-ec", build.replace("-O2", " ".join(["-O2", *STRICT])), cwd=exported(image, tmp_path))
    speech = soxr.resample(np.concatenate([said["open window"], said["next track"]]) / 32768, 16000, 48000)
    soundfile.write(tmp_path / "drive.wav", np.stack([speech, speech[::-1]], axis=1), 48000, "PCM_24")
    frames = soundfile.read(tmp_path / "drive.wav", dtype="int32")[0].tobytes()
    results = Device(image).listen(Converter(AudioFormat(48000, "32", 2), 16000).feed(frames))
    assert [(r.accepted, r.text) for r in results] == [(True, "open window"), (True, "next track")]
    lines = [f"accepted: {r.text}, score {r.score}" for r in results]
    printed = run("bash", "-ec", emulate, cwd=tmp_path, stdin=subprocess.DEVNULL).splitlines()
    assert printed[:4] == [*lines, "overruns: 0", "profile saved"]
    too_slow = run(
        "bash", "-ec", emulate.replace("shift=4", "shift=7"), cwd=tmp_path, stdin=subprocess.DEVNULL
    )
    assert re.search("overruns: [1-9]", too_slow)
