"""`edge-asr evaluate`."""

import json
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from edge_asr_cli import options as opt
from edge_asr_cli.output import (
    FAILED_CHECK,
    WRONG_INPUT,
    complain,
    note,
    print_json,
    print_table,
    show_progress,
    wants_json,
)

if TYPE_CHECKING:
    from edge_asr.corpus import Utterance
    from edge_asr_cli.evaluation.limits import Limits
    from edge_asr_cli.evaluation.listener import Listener
    from edge_asr_cli.evaluation.sweep import Evaluation


class Part(StrEnum):
    TRAIN = "train"
    VALIDATION = "validation"
    TEST = "test"
    ALL = "all"


def evaluate(
    model: opt.Runnable,
    corpus: Annotated[
        Path, Argument(metavar="CORPUS", help="A folder or a manifest of transcribed recordings.")
    ],
    grammar: opt.Grammar = None,
    noises: Annotated[
        list[str] | None,
        Option(
            "--noise",
            metavar="FILE",
            help="A recording, a folder of them, or road for a synthetic one. It may be repeated.",
        ),
    ] = None,
    snrs: Annotated[
        list[float] | None,
        Option("--snr", metavar="DB...", help="The ratios to mix each noise at; by default 15 10 5 0."),
    ] = None,
    report: Annotated[
        Path | None, Option(metavar="FILE.html", help="Write a page of charts and worst cases.")
    ] = None,
    junit: Annotated[
        Path | None, Option(metavar="FILE.xml", help="Write a JUnit test for each condition.")
    ] = None,
    results: Annotated[
        Path | None, Option(metavar="FILE.jsonl", help="Write each utterance's result.")
    ] = None,
    max_wer: Annotated[
        float | None, Option(metavar="PERCENT", help="Fail if any condition has more word errors.")
    ] = None,
    max_false_accepts: Annotated[
        float | None,
        Option(metavar="PERCENT", help="Fail if any condition accepts more of the other speech."),
    ] = None,
    unknown_as_other: Annotated[
        bool,
        Option(
            "--unknown-as-other", help="Rows that the grammar cannot say are other speech, to be rejected."
        ),
    ] = False,
    part: Annotated[Part, Option(help="Of a corpus that has parts.")] = Part.TEST,
    engine: opt.EngineChoice = opt.Engine.SIM,
    no_adapt: opt.NoAdapt = False,
    no_reject: opt.NoReject = False,
    sensitivity: opt.Sensitivity = None,
    alpha: opt.Alpha = None,
    first_mllr: opt.FirstMllr = None,
    plain: opt.Plain = False,
    lexicon: opt.Lexicons = None,
    strict: opt.Strict = False,
    language: opt.Language = None,
    wake: opt.Wake = None,
    longest: opt.Longest = None,
    workers: Annotated[int | None, Option(metavar="N", min=1, help="Cores to use; by default all.")] = None,
    scheduler: opt.Scheduler = None,
    rate: opt.RawRate = None,
    channel: opt.Channel = None,
    encoding: opt.Encoding = None,
    as_json: opt.Json = False,
) -> None:
    """Measure the errors on a corpus, as recorded and in a sweep of noises. Each speaker's rows are one drive.

    Example: edge-asr evaluate phones-en-v2 drives.tsv --noise road --snr 10 5 0 --max-wer 15 --report report.html
    """
    from edge_asr.config import require
    from edge_asr.corpus import read_corpus
    from edge_asr.io.atomic import check_writable, write_atomically
    from edge_asr.training.jobs.workers import Workers
    from edge_asr_cli.evaluation.conditions import conditions_of
    from edge_asr_cli.evaluation.junit import junit_xml
    from edge_asr_cli.evaluation.limits import excesses
    from edge_asr_cli.evaluation.listener import Listener
    from edge_asr_cli.evaluation.records import utterance_records
    from edge_asr_cli.evaluation.sweep import rows_of, sweep
    from edge_asr_cli.target import Target

    outputs = [path for path in (report, junit, results) if path]
    for path in outputs:
        check_writable(path)
    utterances = read_corpus(corpus, part.value, encoding=encoding)
    require(bool(utterances), f"{corpus}: has no {part} part. Choose another --part.")
    target = Target.of_options(locals())
    listener = Listener.of(target, engine, not no_reject, sensitivity)
    utterances = _settle_unknown(utterances, listener, unknown_as_other)
    limits = _limits(corpus, utterances, max_wer, max_false_accepts)
    conditions = conditions_of(noises or (), snrs or (), listener.rate)
    pool = Workers(workers or Workers().count, show_progress, scheduler)

    evaluation = sweep(listener, rows_of(utterances, channel, rate), conditions, pool, adapt=not no_adapt)

    _show(evaluation, limits, wants_json(as_json))
    if results:
        write_atomically(
            results, "".join(f"{json.dumps(record)}\n" for record in utterance_records(evaluation))
        )
    if junit:
        write_atomically(junit, junit_xml(evaluation, str(corpus), limits))
    if report:
        from edge_asr_cli.budgets import budget_of
        from edge_asr_cli.evaluation.page import write_report

        image = listener.image()
        write_report(report, evaluation, str(corpus), budget_of(image) if image else None, limits)
    if outputs:
        note(f"Wrote {', '.join(map(str, outputs))}.")
    broken = [excess for run in evaluation.runs for excess in excesses(run, limits)]
    for fault in (*evaluation.unreadable.values(), *broken):
        complain(fault)
    raise Exit(WRONG_INPUT if evaluation.unreadable else FAILED_CHECK if broken else 0)


def _settle_unknown(utterances: list["Utterance"], listener: "Listener", as_other: bool) -> list["Utterance"]:
    """Rows that the grammar cannot say are errors, unless the user says otherwise: a typo must not hide them."""
    from edge_asr.config import require
    from edge_asr.grammar.spoken import has_words
    from edge_asr.scoring.trials import readings

    sentences = listener.sentences()
    if sentences is None:
        require(
            not as_other, "--unknown-as-other needs a model that runs on the device. Empty those rows' text."
        )
        return utterances
    texts = {utterance.text for utterance in utterances if has_words(utterance.text)}
    unknown = {
        text
        for text in texts
        if not any(words in sentences for words in readings(text, listener.target.spoken_language))
    }
    if unknown:
        fate = (
            "They count as other speech."
            if as_other
            else (
                "They count as errors. Check --grammar, or add --unknown-as-other if they should be rejected."
            )
        )
        count = sum(utterance.text in unknown for utterance in utterances)
        note(
            f'The grammar cannot say {count} of the {len(utterances)} rows, such as "{min(unknown):.60}". {fate}'
        )
    return [replace(u, text="", slots=None) if as_other and u.text in unknown else u for u in utterances]


def _limits(
    corpus: Path, utterances: list["Utterance"], wer: float | None, false_accepts: float | None
) -> "Limits":
    from edge_asr.config import require
    from edge_asr.grammar.spoken import has_words
    from edge_asr.scoring.trials import FALSE_ACCEPTS, WORD_ERRORS

    require(
        wer is None or any(has_words(u.text) for u in utterances),
        f"{corpus}: --max-wer needs commands with their text, and no row is one. Add a `text` column.",
    )
    require(
        false_accepts is None or any(not has_words(u.text) and u.slots is None for u in utterances),
        f"{corpus}: --max-false-accepts needs other speech, and every row is a command. Add rows with no text.",
    )
    limits = {
        m: limit for m, limit in ((WORD_ERRORS, wer), (FALSE_ACCEPTS, false_accepts)) if limit is not None
    }
    for measure, limit in limits.items():
        require(limit >= 0, f"The limit on {measure.title} is {limit}. Give a percentage of 0 or more.")
    return limits


def _show(evaluation: "Evaluation", limits: "Limits", as_json: bool) -> None:
    from edge_asr_cli.evaluation.records import condition_record, table, unreadable_records

    if as_json:
        for record in (
            *(condition_record(run, limits) for run in evaluation.runs),
            *unreadable_records(evaluation),
        ):
            print_json(record)
        return
    print_table(*table(evaluation))
    for number in evaluation.unreadable:
        print(f"{evaluation.rows[number].name}: unreadable, and left out")
    trials = evaluation.runs[0].trials
    print(
        f"Utterances: {len(trials)}. Speakers: {len({t.speaker for t in trials})}. In brackets: 95% intervals."
    )
