"""Scenarios: audio, noise, the commands to be heard and the budgets to be kept, checked on a device."""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from edge_asr.arrays import Pcm
from edge_asr.config import require, updated
from edge_asr.corpus.noise import mix_at_snr, road_noise
from edge_asr.errors import InputError
from edge_asr.io.audio import read_audio
from edge_asr.io.text import read_text
from edge_asr_cli.budgets import budget_of
from edge_asr_cli.options import Engine
from edge_asr_cli.output import describe
from edge_asr_cli.session import Session
from edge_asr_cli.target import Target
from firmware_sim.result import NO_SPEECH, Result

ROAD = "road"
PAUSE_SECONDS = 1.5  # after each recording: longer than any endpoint wait


@dataclass(frozen=True)
class Scenario:
    """Recordings played one after another, with pauses, to a device that has just been reset.

    Each entry of `expect` is a command's text, or a mapping of `Result` fields to their values. The device
    must accept exactly those, in order; none at all if `expect` is empty.
    """

    audio: tuple[str, ...] = ()
    noise: str | None = None  # a recording, or "road" for synthetic road noise
    snr_db: float = 10.0
    grammar: str | None = None  # one of an export's grammars, or a grammar for a model
    max_flash: int | None = None
    max_ram: int | None = None
    max_instructions: int | None = None
    max_latency: float | None = None
    name: str = ""
    expect: Sequence[str | Mapping[str, Any]] = field(default=())


def load_scenarios(path: str | Path) -> list[Scenario]:
    """The `[[scenario]]` tables of a TOML file. Their audio and noise are relative to it."""
    path = Path(path)
    try:
        document = tomllib.loads(read_text(path))
        tables = document.pop("scenario", None)
        require(isinstance(tables, list) and not document, "must hold [[scenario]] tables and nothing else.")
        return [_scenario(table, path.parent, number) for number, table in enumerate(tables, 1)]
    except (tomllib.TOMLDecodeError, InputError) as error:
        raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from error


def _scenario(table: dict[str, Any], folder: Path, number: int) -> Scenario:
    expect = table.pop("expect", None)
    made = updated(Scenario(name=f"scenario {number}"), table, f"scenario {number}: ")
    require(
        isinstance(expect, list), f"scenario {number} needs `expect`: a list of commands, or [] for none."
    )
    noise = made.noise if made.noise in (None, ROAD) else str(folder / str(made.noise))
    return replace(made, audio=tuple(str(folder / name) for name in made.audio), noise=noise, expect=expect)


def run_scenario(
    model: str | Path, scenario: Scenario, engine: str = "sim"
) -> tuple[list[Result], list[str]]:
    """The accepted commands, and a sentence for each way in which the scenario was not met."""
    require(bool(scenario.audio), "A scenario needs `audio`: a list of recordings.")
    require(engine in list(Engine), f"There is no engine {engine!r}. Use sim, onnx, c or m4.")
    session = Session(Engine(engine), Target(str(model), (scenario.grammar,) if scenario.grammar else ()))
    pcm = _sound(scenario, session.rate)
    results = [*session.device.listen(pcm), session.device.finish()]
    accepted, faults = [result for result in results if result.accepted], []
    if len(accepted) != len(scenario.expect) or not all(map(_matches, scenario.expect, accepted)):
        lines = "".join(f"\n  {r.start:6.2f} s  {describe(r)}" for r in results if r.reason != NO_SPEECH)
        faults.append(f"Expected {list(scenario.expect)}, but heard:{lines or ' nothing'}")
    limits = (scenario.max_flash, scenario.max_ram, scenario.max_instructions, scenario.max_latency)
    if limits != (None,) * len(limits):
        faults += budget_of(session.device.image, pcm).excesses(*limits)
    return accepted, faults


def _sound(scenario: Scenario, rate: int) -> Pcm:
    pause = np.zeros(round(PAUSE_SECONDS * rate), np.int16)
    speech = np.concatenate(
        [part for path in scenario.audio for part in (read_audio(Path(path), rate), pause)]
    )
    if scenario.noise is None:
        return speech
    noise = road_noise(30, rate) if scenario.noise == ROAD else read_audio(Path(scenario.noise), rate)
    return mix_at_snr(speech, noise, scenario.snr_db, rate, np.random.default_rng(0))


def _matches(wanted: str | Mapping[str, Any], result: Result) -> bool:
    wanted = {"text": wanted} if isinstance(wanted, str) else wanted
    names = [own.name for own in fields(Result)]
    known = isinstance(wanted, Mapping) and set(wanted) <= set(names)
    require(known, f"Cannot expect {wanted!r}. Give a text, or a table with keys from: {', '.join(names)}.")
    return all(getattr(result, name) == value for name, value in wanted.items())
