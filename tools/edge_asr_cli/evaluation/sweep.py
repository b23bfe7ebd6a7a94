"""Playing a corpus to the recognizer in every condition, one drive a speaker."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from edge_asr import logs
from edge_asr.arrays import Pcm
from edge_asr.corpus import Utterance
from edge_asr.errors import InputError
from edge_asr.scoring.trials import (
    COMMAND_ERRORS,
    FALSE_ACCEPTS,
    MEASURES,
    WORD_ERRORS,
    Measure,
    Trial,
    comparable_slots,
    nearest_reading,
)
from edge_asr.training.jobs.workers import Workers
from edge_asr_cli.evaluation.conditions import Condition
from edge_asr_cli.evaluation.listener import Listener
from firmware_sim.result import Result

log = logging.getLogger(__name__)

JOB_ROWS = 100  # short drives are sent to a worker together


@dataclass(frozen=True)
class Row:
    number: int
    position: int  # in its drive, from 1
    utterance: Utterance
    channel: int | None = None
    raw_rate: int | None = None

    @property
    def name(self) -> str:
        """Rows that are cut from one recording differ in their times."""
        u = self.utterance
        return u.name if u.end is None and not u.start else f"{u.name} from {u.start:g} s"

    def sound(self, condition: Condition, rate: int) -> Pcm:
        return condition.play(
            self.utterance.read(rate, channel=self.channel, raw_rate=self.raw_rate), self.number
        )


@dataclass
class Run:
    """One condition. The lists follow the order of the corpus, less its unreadable rows."""

    condition: Condition
    results: list[Result] = field(default_factory=list)
    trials: list[Trial] = field(default_factory=list)
    unadapted: list[Trial] = field(default_factory=list)  # empty if adaptation was off anyway


@dataclass(frozen=True)
class Evaluation:
    listener: Listener
    rows: Sequence[Row]
    runs: Sequence[Run]
    unreadable: dict[int, str]  # the error of each such row

    @property
    def measures(self) -> list[Measure]:
        """Those that this corpus has the labels for."""
        return [measure for measure in MEASURES if measure.of(self.runs[0].trials)]

    @property
    def main_measure(self) -> Measure:
        return next((m for m in (WORD_ERRORS, COMMAND_ERRORS) if m.of(self.runs[0].trials)), FALSE_ACCEPTS)


def rows_of(
    utterances: Sequence[Utterance], channel: int | None = None, raw_rate: int | None = None
) -> list[Row]:
    rows: list[Row] = []
    lengths: dict[str, int] = {}
    for number, utterance in enumerate(utterances):
        lengths[utterance.speaker] = position = lengths.get(utterance.speaker, 0) + 1
        anywhere = replace(utterance, audio=utterance.audio.absolute())  # a worker has its own working folder
        rows.append(Row(number, position, anywhere, channel, raw_rate))
    return rows


def sweep(
    listener: Listener,
    rows: Sequence[Row],
    conditions: Sequence[Condition],
    workers: Workers,
    adapt: bool = True,
    compare: bool = True,
) -> Evaluation:
    """To `compare`, each drive is also played to a device that does not `adapt`."""
    batches = list(_batches(rows))
    devices = (True, False) if adapt and compare else (adapt,)
    jobs = [_Job(listener, condition, batch, devices) for condition in conditions for batch in batches]
    results: dict[Condition, dict[int, list[Result]]] = {condition: {} for condition in conditions}
    unreadable: dict[int, str] = {}
    warnings: dict[str, None] = {}
    for number, done in enumerate(workers.map(_recognize, jobs, "Recognizing")):
        results[jobs[number].condition] |= done.results
        unreadable |= done.errors
        warnings |= dict.fromkeys(done.warnings)
    for warning in warnings:
        log.warning(warning)

    runs = [Run(condition) for condition in conditions]
    for run in runs:
        for row in rows:
            if row.number not in unreadable:
                result, *unadapted = results[run.condition][row.number]
                run.results.append(result)
                run.trials.append(_trial(row, result, listener.target.spoken_language))
                run.unadapted += [_trial(row, other, listener.target.spoken_language) for other in unadapted]
    return Evaluation(listener, rows, runs, dict(sorted(unreadable.items())))


@dataclass(frozen=True)
class _Job:
    listener: Listener
    condition: Condition
    drives: list[list[Row]]
    devices: tuple[bool, ...]  # whether each adapts


@dataclass(frozen=True)
class _Done:
    results: dict[int, list[Result]]
    errors: dict[int, str]
    warnings: list[str]


def _batches(rows: Sequence[Row]) -> Iterator[list[list[Row]]]:
    drives: dict[str, list[Row]] = {}
    for row in rows:
        drives.setdefault(row.utterance.speaker, []).append(row)
    batch: list[list[Row]] = []
    for drive in drives.values():
        batch.append(drive)
        if sum(map(len, batch)) >= JOB_ROWS:
            yield batch
            batch = []
    if batch:
        yield batch


def _recognize(job: _Job) -> _Done:
    with logs.collected():  # the grammar's warnings were given when the listener was made
        sessions = [job.listener.open(adapt) for adapt in job.devices]
    with logs.collected() as warnings:
        done = _Done({}, {}, warnings)
        for drive in job.drives:
            for session in sessions:
                session.reset()
            for row in drive:
                try:
                    pcm = row.sound(job.condition, job.listener.rate)
                except InputError as error:
                    done.errors[row.number] = str(error)
                else:
                    done.results[row.number] = [session.recognize(pcm) for session in sessions]
    return done


def _trial(row: Row, result: Result, language: str) -> Trial:
    utterance, guess = row.utterance, tuple(result.text.split())
    return Trial(
        row=row.number,
        speaker=utterance.speaker,
        position=row.position,
        said=nearest_reading(utterance.text, guess, language),
        slots=None
        if utterance.slots is None
        else comparable_slots(utterance.slots, result.values, result.slots, language),
        guess=guess,
        guessed_slots=result.slots,
        accepted=result.accepted,
        confidence=result.confidence,
    )
