"""The report of an evaluation, as one HTML page."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from edge_asr import logs
from edge_asr.scoring.confusions import confusions
from edge_asr.scoring.intervals import Rate
from edge_asr.scoring.tradeoff import actual_point
from edge_asr.scoring.trials import Measure, Trial
from edge_asr_cli.budgets import MODEL_BUDGETS
from edge_asr_cli.evaluation.charts import learning_chart, snr_charts, tradeoff_chart
from edge_asr_cli.evaluation.limits import Limits, excesses
from edge_asr_cli.evaluation.mistakes import Mistake, worst_first
from edge_asr_cli.evaluation.records import table
from edge_asr_cli.evaluation.sweep import Evaluation
from edge_asr_cli.pages import write_page
from edge_asr_cli.pages.media import audio_url
from firmware_sim.native.budget import Budget

WORST_SPEAKERS, WORST_UTTERANCES = 8, 10
LEAST_REJECTIONS = 3  # of the utterances shown, if there are so many
LONGEST_CLIP_SECONDS = 15
PARTS_NAMED = 4  # of a budget's bar


@dataclass(frozen=True)
class Bar:
    title: str
    unit: str
    total: float
    limit: float
    parts: list[tuple[str, float]]


def write_report(
    path: Path, evaluation: Evaluation, corpus: str, budget: Budget | None, limits: Limits
) -> None:
    listener, measure = evaluation.listener, evaluation.main_measure
    trials = [trial for run in evaluation.runs for trial in run.trials]
    has_commands = any(trial.is_command for trial in trials)
    part = (
        "words-en" if budget and budget.flash_bytes <= MODEL_BUDGETS["words-en"][0] * 1024 else "phones-en-v2"
    )
    write_page(
        path,
        "report.html",
        evaluation=evaluation,
        corpus=corpus,
        measure=measure,
        speakers=len({trial.speaker for trial in trials}),
        hardest=max(
            evaluation.runs[1:],
            key=lambda run: rate.percent if (rate := measure.of(run.trials)) else 0,
            default=None,
        ),
        limits=limits,
        excesses=[excesses(run, limits) for run in evaluation.runs],
        table=table(evaluation),
        snr_charts=snr_charts(evaluation),
        learning=learning_chart(evaluation),
        tradeoff=tradeoff_chart(trials, listener.threshold) if has_commands else None,
        chosen=actual_point(trials) if has_commands else None,
        has_others=not all(trial.is_command for trial in trials),
        confusions=confusions(trials),
        worst_speakers=_worst_speakers(trials, measure),
        budget=budget,
        part=part,
        bars=_bars(budget, MODEL_BUDGETS[part]) if budget else [],
        mistakes=[(mistake, _clip(mistake, listener.rate)) for mistake in _worst_utterances(evaluation)],
    )


def _worst_speakers(trials: Sequence[Trial], measure: Measure) -> list[tuple[str, Rate]]:
    """By the low end of the interval, so that one slip in one utterance does not head the list."""
    speakers: dict[str, list[Trial]] = {}
    for trial in trials:
        speakers.setdefault(trial.speaker, []).append(trial)
    rates = [(name, rate) for name, own in speakers.items() if (rate := measure.of(own)) and rate.count]
    surest = sorted(rates, key=lambda pair: -pair[1].low)[:WORST_SPEAKERS]
    return sorted(surest, key=lambda pair: -pair[1].percent)


def _worst_utterances(evaluation: Evaluation) -> list[Mistake]:
    mistakes = list(worst_first(evaluation.runs, evaluation.rows))
    rejections = [mistake for mistake in mistakes if not mistake.trial.accepted]
    room = WORST_UTTERANCES - min(len(rejections), LEAST_REJECTIONS)
    return ([mistake for mistake in mistakes if mistake.trial.accepted][:room] + rejections)[
        :WORST_UTTERANCES
    ]


def _bars(budget: Budget, limits: Sequence[float]) -> list[Bar]:
    rows: Sequence[tuple[str, str, float, Mapping[str, float]]] = (
        ("Flash", "KiB", 1024, budget.flash),
        ("RAM", "KiB", 1024, budget.ram),
        ("Instructions a second", "M", 1e6, budget.instructions),
        ("End of speech to result", "ms", 1, budget.latency),
    )
    bars = []
    for (title, unit, size, amounts), limit in zip(rows, limits, strict=True):
        parts = sorted(((name, n / size) for name, n in amounts.items() if n), key=lambda part: -part[1])
        if len(parts) > PARTS_NAMED + 1:
            parts[PARTS_NAMED:] = [("the rest", sum(n for _, n in parts[PARTS_NAMED:]))]
        bars.append(Bar(title, unit, sum(n for _, n in parts), limit, parts))
    return bars


def _clip(mistake: Mistake, rate: int) -> str:
    with logs.collected():  # the file's warnings were given in the sweep
        pcm = mistake.row.sound(mistake.condition, rate)
    return audio_url(pcm[: LONGEST_CLIP_SECONDS * rate], rate)
