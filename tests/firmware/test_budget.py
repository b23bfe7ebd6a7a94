"""The meters, the estimates and the toolchain."""

import sys

import numpy as np
import pytest

from firmware.rig import altered, needs, needs_board, needs_compiler, run, small_image, widened, with_layers
from firmware_sim import Device, DeviceError
from firmware_sim.native import CDevice, toolchain
from firmware_sim.native.budget import estimate_budget, measure_budget
from firmware_sim.native.machine import Host
from firmware_sim.native.memory import arena_parts
from firmware_sim.native.runtime import PENDING, Runtime
from models import FRONT_ENDS, warble


def shapes():
    base = small_image()
    yield from (small_image(front_end, network) for front_end in FRONT_ENDS for network in (False, True))
    yield from (widened(base), altered(base, tokens=999, links=2001), altered(base, links=65535))
    yield altered(base, memory_steps=4095, longest_alignment=2047)
    yield with_layers(base, [(1023, 1, 1, 1, 1, 0, 0), (33, 2, 1, 9, 33, 0, 0), (64, 1, 1, 1, 1, 0, 0)])


@needs_compiler
def test_the_arena_is_as_python_lays_it_out():
    for image in shapes():
        assert Runtime(Host(), image).arena_bytes == sum(arena_parts(image, Host.pointer_bytes).values())


@needs_board
def test_the_boards_arena_is_too():
    from firmware_sim.native.board import Board

    assert Runtime(Board(), small_image()).arena_bytes == sum(arena_parts(small_image()).values())


@needs_board
@pytest.mark.parametrize("core", ["m4", "m0", "rv32"])
def test_the_meter_agrees_with_single_stepping(core):
    from firmware_sim.native.board import Board, unicorn
    from firmware_sim.native.meter import Meter

    board, stepped = Board(core, small_image()), []
    runtime, meter = Runtime(board, small_image()), Meter(board)
    board.emulator.hook_add(unicorn.UC_HOOK_CODE, lambda *_: stepped.append(1))
    runtime.feed(warble(0.06))
    counted = sum(meter.by_stage().values())
    # The meter also counts conditional instructions that are skipped, as a core spends a cycle on each.
    assert 50_000 < len(stepped) <= counted < 1.03 * len(stepped)
    assert sum(meter.by_function().values()) == counted


@needs_board
@pytest.mark.parametrize("network", [False, True])
def test_estimates_are_near_the_measurements(network):
    image, pcm = small_image(network=network), warble(6)
    measured, estimated = measure_budget(image, pcm, reject=False), estimate_budget(image)
    assert measured.measured and not estimated.measured
    assert measured.utterances == len(Device(image, reject=False).listen(pcm)) >= measured.adaptations > 0
    assert measured.flash_bytes == measured.flash["code"] + len(bytes(image))
    assert 0.9 * estimated.flash["code"] < measured.flash["code"] <= estimated.flash["code"]
    assert 0.5 * estimated.ram["stack"] < measured.ram["stack"] <= estimated.ram["stack"]
    assert estimated.instructions_per_second == pytest.approx(measured.instructions_per_second, rel=0.25)
    assert all(measured.instructions.values()) and measured.adaptation_instructions
    assert measured.worst_backlog_ms >= 10 + measured.worst_frame_instructions * 1.5 / 80_000 - 0.1


@needs_board
@pytest.mark.parametrize("width", [96, 112, 128, 320])
def test_the_layers_take_at_most_1_3_instructions_a_product(width):
    block = [(width, 5, 1, 1, width, 0, 0), (width, 1, 1, 1, 1, 1, 2)]
    image = with_layers(small_image(), [(width, 4, 2, 1, 1, 1, 0), *block * 8, (32, 1, 1, 1, 1, 0, 0)])
    image = altered(
        image, outputs=image.tables.outputs.clip(-40, 40)
    )  # as in a trained model, none saturates
    work = measure_budget(image, warble(1)).instructions["projection"]
    assert 0.9 < work / (49 * len(image.tables.weights)) <= 1.3


@needs_board
def test_a_clock_changes_the_times_and_not_the_counts():
    fast, slow = (measure_budget(small_image(), warble(0.5), core="m0", mhz=mhz) for mhz in (400, 8))
    assert fast.instructions == slow.instructions and fast.load < 1 < slow.load
    assert slow.load == pytest.approx(slow.instructions_per_second * 1.5 / 8e6, abs=0.001)
    assert slow.latency["computation"] > 50 * fast.latency["computation"]
    with pytest.raises(DeviceError, match="MHz"):
        estimate_budget(small_image(), mhz=float("nan"))


@needs_board
def test_too_little_audio_is_refused():
    with pytest.raises(DeviceError, match="too short"):
        measure_budget(small_image(), np.zeros(100, np.int16))


def test_excesses_name_what_to_shrink():
    budget = estimate_budget(altered(small_image(), memory_steps=4000, longest_alignment=20, delay=40))
    totals = (budget.flash_bytes, budget.ram_bytes, budget.instructions_per_second, budget.latency_ms)
    assert budget.excesses() == budget.excesses(*totals) == []
    flash, ram, work, latency = budget.excesses(*(total - 1 for total in totals))
    assert flash.startswith("Flash is about") and "Shrink spectrum" in work
    assert "Shrink utterance" in ram and "Shrink look-ahead" in latency


@needs_compiler
def test_adaptation_is_spread_over_the_resting_steps():
    image, pcm = small_image(), warble(6)
    runtime, waits, p = Runtime(Host(), image), [], image.parameters
    runtime.call("configure", True, False, 0)
    for step in pcm.reshape(-1, p.hop):
        if runtime.listen(step)[1]:
            waits.append(0)
        if runtime.call("adaptation") == PENDING:
            waits[-1] += 1
    assert p.rest_steps // 2 * image.stride < max(waits) <= p.rest_steps * image.stride


@needs_compiler
def test_slices_that_are_left_are_run_by_whatever_needs_them():
    image, pcm = small_image(), warble(2)
    runtime, simulator = Runtime(Host(), image), Device(image, reject=False)
    runtime.call("configure", True, False, 0)
    for slices in (0, 1, 110):
        runtime.feed(pcm)
        assert runtime.finish().score == simulator.recognize(pcm).score
        assert runtime.call("adaptation") == PENDING
        for _ in range(slices):
            runtime.call("work")
    assert runtime.save(0) == simulator.profile()


def test_the_engines_start_without_numba():
    run(sys.executable, "-c", "import sys, firmware_sim.native.budget; sys.exit('numba' in sys.modules)")


def test_a_missing_compiler_names_the_extra(monkeypatch):
    monkeypatch.setattr(toolchain.shutil, "which", lambda *_, **__: None)
    for build in (toolchain.host_library, toolchain.board_binary):
        with pytest.raises(DeviceError, match="`firmware` extra"):
            build.__wrapped__()


@needs("cc")
def test_the_system_compiler_stands_in_for_zig(tmp_path, monkeypatch):
    from firmware_sim.native import machine

    monkeypatch.setenv("EDGE_ASR_CACHE", str(tmp_path))
    monkeypatch.setattr(toolchain, "find_zig", lambda: None)
    library = toolchain.host_library.__wrapped__()
    monkeypatch.setattr(machine, "host_library", lambda _: library)
    monkeypatch.setattr(machine, "_function", machine._function.__wrapped__)
    assert CDevice(small_image()).recognize(warble(2)) == Device(small_image()).recognize(warble(2))
    assert list(tmp_path.iterdir()) == [library]
