"""`edge-asr label`."""

import os
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from edge_asr.errors import InputError
from edge_asr_cli import options as opt
from edge_asr_cli.output import WRONG_INPUT, complain, note, show_progress

if TYPE_CHECKING:
    from edge_asr.arrays import Pcm
    from edge_asr.corpus import Utterance

MANIFEST_SUFFIXES = (".tsv", ".csv", ".json", ".jsonl")
COLUMNS = ("audio", "speaker", "text", "start", "end", "channel", "confidence", "origin")


def label(
    audio: Annotated[
        list[Path],
        Argument(metavar="AUDIO...", help="Recordings of any length, folders of them, or manifests."),
    ],
    output: Annotated[Path, Option("--output", "-o", metavar="SET.tsv", help="The manifest to write.")],
    model: Annotated[
        str, Option("--model", metavar="NAME|DIR", help="A Whisper or wav2vec2 model from Hugging Face.")
    ] = "openai/whisper-base",
    language: Annotated[str, Option("--language", metavar="TAG", help="What is spoken, for Whisper.")] = "en",
    least_confidence: Annotated[
        float, Option("--min-confidence", metavar="0..1", min=0, max=1, help="Drop a segment with less.")
    ] = 0.6,
    rate: opt.RawRate = None,
    channel: opt.Channel = None,
    encoding: opt.Encoding = None,
) -> None:
    """Write model-labelled text for recordings that have none, to train or adapt on.

    Example: edge-asr label test-drives -o drives.tsv
    """
    from edge_asr.config import require
    from edge_asr.extras import install_hint
    from edge_asr.io.atomic import check_writable, write_atomically
    from edge_asr.io.protection import note_inputs
    from edge_asr.io.table import format_table
    from edge_asr.training.data import labelling

    recordings = [recording for path in audio for recording in _recordings(path, encoding)]
    note_inputs(recording.audio for recording in recordings)
    check_writable(output)
    installed = all(map(find_spec, ("torch", "transformers")))
    require(installed, f"Labelling needs a pretrained recognizer. {install_hint('label')}")
    from edge_asr.training.data.pretrained import load_pretrained

    recognizer, unreadable = load_pretrained(model, language), []

    def read() -> Iterator[tuple["Utterance", "Pcm"]]:
        for recording in show_progress(recordings, len(recordings), "Labelling"):
            try:
                yield recording, recording.read(labelling.RATE, channel=channel, raw_rate=rate)
            except InputError as error:
                complain(error)
                unreadable.append(recording)

    labels = list(labelling.label(read(), recognizer))
    kept = [own for own in labels if own.is_trusted(least_confidence)]
    if not kept:
        cause = f"The recognizer doubts all {len(labels)} segments" if labels else "No speech was found"
        raise InputError(
            f"{cause}, so {output} was not written. Check the audio, --language and --min-confidence."
        )
    rows = (
        (
            _name_from(output.parent, said.audio),
            *(said.speaker, said.text, round(said.start, 2), round(said.end or 0, 2)),
            *(channel or said.channel or "", round(own.confidence, 3), f"model-labelled by {model}"),
        )
        for own in kept
        for said in [own.utterance]
    )
    write_atomically(output, format_table(COLUMNS, rows, "," if output.suffix.lower() == ".csv" else "\t"))
    minutes = sum((own.utterance.end or 0) - own.utterance.start for own in kept) / 60
    note(
        f"Wrote {output}: {len(kept)} segments, {minutes:.1f} minutes, model-labelled by {model}. "
        f"Dropped {len(labels) - len(kept)} that it doubts."
    )
    if unreadable:
        raise Exit(WRONG_INPUT)


def _recordings(path: Path, encoding: str | None) -> list["Utterance"]:
    """Unless a manifest names the speakers, each recording is one of its own."""
    from edge_asr.corpus import Utterance, read_manifest
    from edge_asr.corpus.folders import audio_below

    if not path.exists():
        raise InputError(f"{path}: no such file or folder. Check the name.")
    if path.suffix.lower() in MANIFEST_SUFFIXES:
        return read_manifest(path, encoding=encoding)
    return [Utterance(file, file.with_suffix("").as_posix(), "") for file in audio_below(path)]


def _name_from(folder: Path, audio: Path) -> str:
    """Relative if the audio is in or below the manifest's folder, so that the two can move together."""
    whole, base = Path(os.path.realpath(audio.parent), audio.name), folder.resolve()
    return (whole.relative_to(base) if whole.is_relative_to(base) else whole).as_posix()
