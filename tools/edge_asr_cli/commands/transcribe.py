"""`edge-asr transcribe`."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from edge_asr_cli import options as opt
from edge_asr_cli.output import WRONG_INPUT, complain, note, print_json, show_progress, wants_json

if TYPE_CHECKING:
    from edge_asr.corpus import Utterance
    from edge_asr.transcription import Result

PASSES_HELP = (
    "In order, for each speaker: vad, cmvn, vtln, cdf, fmllr, fmllr-p, mllr[:CLASSES], "
    "mllr-incremental[:CLASSES], maplr, maplr-lattice, cln, cln-shift. A pass may be repeated."
)


def transcribe(
    model: opt.ModelName,
    audio: Annotated[
        list[Path] | None, Argument(metavar="[AUDIO...]", help="Recordings of one speaker.")
    ] = None,
    manifest: Annotated[
        Path | None, Option(metavar="SET.tsv", help="A table of recordings and their speakers.")
    ] = None,
    grammar: Annotated[
        str | None, Option("--grammar", metavar="GRAMMAR", help="car, a JSGF file, or a list of commands.")
    ] = None,
    lm: Annotated[
        Path | None, Option("--lm", metavar="FILE.arpa", help="N-grams, in place of a grammar.")
    ] = None,
    passes: Annotated[str, Option(metavar="NAME,...", help=PASSES_HELP)] = "",
    rescore: Annotated[
        Path | None, Option(metavar="FILE.arpa", help="Rescore each lattice with these n-grams.")
    ] = None,
    reference: Annotated[
        Path | None, Option(metavar="CORPUS", help="Training speech, for cmvn, cdf and cln to aim at.")
    ] = None,
    by_segment: Annotated[
        bool, Option("--by-segment", help="With a manifest: a result for each segment, not for each row.")
    ] = False,
    nbest: Annotated[int, Option(metavar="N", min=0, max=1000, help="List the N best sentences.")] = 0,
    ctm: Annotated[
        Path | None, Option(metavar="FILE", help="Write the words and their times as CTM.")
    ] = None,
    labels: Annotated[
        Path | None, Option(metavar="DIR", help="Write Audacity labels for each recording.")
    ] = None,
    lattices: Annotated[
        Path | None, Option(metavar="DIR", help="Write an HTK lattice for each segment.")
    ] = None,
    save_model: Annotated[
        Path | None, Option(metavar="MODEL", help="Write the one speaker's adapted model.")
    ] = None,
    lm_weight: Annotated[
        float | None, Option(metavar="NUMBER", help="Of the n-grams' costs; by default 1.")
    ] = None,
    beam: Annotated[float | None, Option(metavar="NATS", help="Wider is slower, and misses less.")] = None,
    tokens: Annotated[
        int | None, Option(metavar="N", help="The most paths kept at once, whatever the beam.")
    ] = None,
    pause: Annotated[
        float | None, Option(metavar="SECONDS", help="A shorter pause never ends a segment; by default 0.5.")
    ] = None,
    lexicon: opt.Lexicons = None,
    rate: opt.RawRate = None,
    channel: opt.Channel = None,
    encoding: opt.Encoding = None,
    as_json: opt.Json = False,
) -> None:
    """Transcribe whole recordings on the host: segment, decode, adapt and decode again.

    Example: edge-asr transcribe phones-en-v2 drive.flac --grammar car --passes vad,fmllr,maplr
    """
    import edge_asr
    from edge_asr.config import require, updated
    from edge_asr.corpus import Utterance, read_corpus, read_manifest
    from edge_asr.io.atomic import check_writable
    from edge_asr.io.protection import note_inputs
    from edge_asr.language import load_language_model
    from edge_asr.transcription import Transcriber, TranscriptionOptions
    from edge_asr.transcription.formats import file_names
    from edge_asr.transcription.passes import pass_names

    require(bool(audio) != bool(manifest), "Give either recordings or --manifest.")
    require(not (grammar and lm), "Give either --grammar or --lm.")
    names = pass_names(passes)
    given = {
        "decoder": {"lm_weight": lm_weight, "beam": beam, "tokens": tokens},
        "segments": {"merge": pause},
    }
    tables = {stage: {key: v for key, v in own.items() if v is not None} for stage, own in given.items()}
    options = updated(TranscriptionOptions(), tables)
    rows = (
        read_manifest(manifest, encoding=encoding)
        if manifest
        else [Utterance(p, "", "", name=str(p)) for p in audio or ()]
    )
    rows = [replace(row, channel=channel) for row in rows] if channel is not None else rows
    by_speaker = defaultdict(list)
    for number, row in enumerate(rows):
        by_speaker[row.speaker].append(number)
    if save_model:
        require(
            len(by_speaker) == 1, f"{manifest}: --save-model keeps one speaker's model. Split the manifest."
        )
        require("cdf" not in names, "No model can hold what cdf learns. Leave out either it or --save-model.")
    note_inputs(row.audio for row in rows)
    tracks = (
        [labels / f"{name}.txt" for name in file_names(row.audio for row in rows).values()] if labels else []
    )
    for path in filter(None, (save_model, ctm, *tracks, lattices and lattices / "x.slf")):
        check_writable(path)

    loaded = edge_asr.load_model(model)
    transcriber = Transcriber(
        loaded,
        load_language_model(lm, encoding)
        if lm
        else edge_asr.load_grammar(grammar, encoding, default_language=loaded.language)
        if grammar
        else None,
        lexicon=edge_asr.Lexicon.load(*lexicon or (), encoding=encoding, phones=loaded.phones),
        rescorer=load_language_model(rescore, encoding) if rescore else None,
        reference=read_corpus(reference, encoding=encoding) if reference else (),
        options=options,
    )
    results: dict[int, list[Result]] = {}
    errors: dict[int, Exception] = {}
    printed = 0
    for numbers in show_progress(by_speaker.values(), len(by_speaker), "Transcribing"):
        transcript = transcriber.transcribe([rows[n] for n in numbers], names, raw_rate=rate)
        results |= dict(zip(numbers, transcript.results, strict=True))
        errors |= {numbers[n]: error for n, error in transcript.errors.items()}
        while printed in results:  # in the manifest's order, however its speakers are mixed
            whole = bool(manifest) and not by_segment
            _print(rows[printed], results[printed], errors.get(printed), whole, nbest, as_json)
            printed += 1
        if save_model and transcript.model and len(errors) < len(rows):
            edge_asr.save_model(transcript.model, save_model)
            note(f"Wrote {save_model}.")
    readable = [(row, results[n]) for n, row in enumerate(rows) if n not in errors]
    _write_files(readable, transcriber.model.step_seconds, ctm, labels, lattices)
    if errors:
        raise Exit(WRONG_INPUT)


def _print(
    row: Utterance, results: list[Result], error: Exception | None, whole: bool, nbest: int, as_json: bool
) -> None:
    from edge_asr.transcription.formats import record
    from edge_asr.transcription.results import joined

    if error:
        complain(error)
        if wants_json(as_json):
            print_json(
                record(row, joined([])) | {"accepted": False, "reason": "unreadable", "error": str(error)}
            )
        return
    for result in [joined(results)] if whole or not results else results:
        fields = record(row, result, nbest)
        if wants_json(as_json):
            print_json(fields)
            continue
        said = f"{result.start:.2f}–{result.end:.2f}  {result.text}  ({result.confidence:.0%})"
        print(f"{row.name}: {said if result.text else 'no words'}", flush=True)
        for rival in fields.get("nbest", [])[1:]:
            print(f"    or {rival['text'] or 'no words'}  (+{rival['cost'] - result.cost:.1f})")


def _write_files(
    rows: list[tuple[Utterance, list[Result]]],
    step_seconds: float,
    ctm: Path | None,
    labels: Path | None,
    lattices: Path | None,
) -> None:
    from edge_asr.io.atomic import write_atomically
    from edge_asr.transcription.formats import audacity_labels, ctm_text, file_names, htk_lattice

    names = file_names(row.audio for row, _ in rows)
    if ctm:
        write_atomically(ctm, ctm_text((names[row.audio], row.channel or 1, own) for row, own in rows))
    by_file: dict[str, list[Result]] = defaultdict(list)
    for row, results in rows:
        by_file[names[row.audio]] += results
    for name, results in by_file.items():
        if labels:
            write_atomically(labels / f"{name}.txt", audacity_labels(results))
        for number, result in enumerate(results, 1):
            if lattices and result.lattice:
                text = htk_lattice(result.lattice, step_seconds / result.stretch)
                write_atomically(lattices / f"{name}-{number:04}.slf", text)
