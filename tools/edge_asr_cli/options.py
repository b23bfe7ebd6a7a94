"""Arguments and options that several commands share."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

from edge_asr_cli.output import note


class Engine(StrEnum):
    SIM = "sim"
    FLOAT = "float"
    ONNX = "onnx"
    C = "c"
    M4 = "m4"


def mention_a_better_model(context: Context, name: str | None) -> str | None:
    """When the command has ended, and not after an error, which must stand alone."""

    def mention() -> None:
        from edge_asr.model.storage import newest

        if name and not isinstance(sys.exception(), ValueError) and (better := newest(name)) != name:
            note(
                f"note: {better} makes fewer errors than {name} on most tests, but needs new driver profiles."
            )

    context.call_on_close(mention)
    return name


def _model(others: str) -> Any:
    text = f"A shipped model, such as phones-en-v2 or words-en, {others}."
    return Argument(metavar="MODEL", help=text, callback=mention_a_better_model)


ModelName = Annotated[str, _model("or a model file")]
Runnable = Annotated[str, _model("a model file, or an export folder")]
ExportFolder = Annotated[Path, Argument(metavar="DIR", help="A folder that `edge-asr export` wrote.")]
Corpora = Annotated[
    list[Path], Argument(metavar="CORPUS...", help="Folders or manifests of transcribed recordings.")
]
NewModel = Annotated[Path, Option("--output", "-o", metavar="MODEL", help="The model file to write.")]

Grammar = Annotated[
    str | None,
    Option(
        "--grammar",
        metavar="GRAMMAR",
        help="car, a JSGF file, or a text file with one command a line. With an export folder: one of its grammars.",
    ),
]
Lexicons = Annotated[
    list[Path] | None,
    Option("--lexicon", metavar="FILE", help="Pronunciations: a word and its phones a line."),
]
Language = Annotated[
    str | None,
    Option(
        "--language",
        metavar="TAG",
        help="Such as de. By default the grammar's locale, or the model's language.",
    ),
]
Strict = Annotated[bool, Option("--strict", help="Refuse words that no lexicon has, and do not guess them.")]
Wake = Annotated[
    str | None, Option("--wake", metavar="PHRASE", help="A typed phrase that must come before each command.")
]
Longest = Annotated[
    float | None,
    Option("--longest", metavar="SECONDS", help="The longest utterance. By default it suits the grammar."),
]
Noise = Annotated[
    Path | None, Option("--noise", metavar="DIR", help="Noise recordings to mix into copies of the corpus.")
]
Encoding = Annotated[
    str | None, Option("--encoding", metavar="NAME", help="The code page of text files that are not Unicode.")
]
RawRate = Annotated[int | None, Option("--rate", metavar="HZ", help="The sample rate of raw 16-bit PCM.")]
Channel = Annotated[
    int | None, Option("--channel", metavar="N", help="The one channel to use; 1 is the left.")
]
Scheduler = Annotated[
    str | None,
    Option("--scheduler", metavar="ADDRESS", help="Work on this Dask cluster, and not on the local cores."),
]
Json = Annotated[bool, Option("--json", help="Print JSON Lines, as is done anyway into a pipe or a file.")]

EngineChoice = Annotated[
    Engine, Option("--engine", help="What runs the model. All but float give the same bits.")
]
NoAdapt = Annotated[bool, Option("--no-adapt", help="Do not learn the driver.")]
NoReject = Annotated[bool, Option("--no-reject", help="Answer every sound with its nearest command.")]
Sensitivity = Annotated[
    float | None,
    Option("--sensitivity", metavar="0..1", help="Accept a confidence of 1 minus this. Higher accepts more."),
]
Profile = Annotated[
    Path | None,
    Option("--profile", metavar="FILE", help="A driver profile to start from, if it exists, and to save to."),
]
Alpha = Annotated[
    float | None, Option("--alpha", metavar="NUMBER", help="The speed of MAP adaptation; 0 is MLLR alone.")
]
FirstMllr = Annotated[
    int | None,
    Option("--first-mllr", metavar="STEPS", help="The observations that MLLR waits for: the paper's N_obs."),
]
Plain = Annotated[
    bool, Option("--plain-adaptation", help="Adapt as Fischer & Stahl do, with none of the guards.")
]

MaxFlash = Annotated[int | None, Option("--max-flash", metavar="BYTES", help="Fail above this.")]
MaxRam = Annotated[int | None, Option("--max-ram", metavar="BYTES", help="Fail above this.")]
MaxInstructions = Annotated[
    int | None, Option("--max-instructions", metavar="N", help="A second of audio. Fail above this.")
]
MaxLatency = Annotated[float | None, Option("--max-latency", metavar="MS", help="Fail above this.")]
