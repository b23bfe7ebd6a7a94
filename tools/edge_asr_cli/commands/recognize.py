"""`edge-asr recognize`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from edge_asr_cli import options as opt
from edge_asr_cli.output import WRONG_INPUT, complain, describe, print_json, result_record, wants_json


def recognize(
    model: opt.Runnable,
    audio: Annotated[
        list[Path] | None, Argument(metavar="[AUDIO...]", help="Recordings of one driver.")
    ] = None,
    manifest: Annotated[
        Path | None, Option(metavar="SET.tsv", help="A table of recordings. A new speaker starts afresh.")
    ] = None,
    grammar: opt.Grammar = None,
    engine: opt.EngineChoice = opt.Engine.SIM,
    no_adapt: opt.NoAdapt = False,
    no_reject: opt.NoReject = False,
    sensitivity: opt.Sensitivity = None,
    profile: opt.Profile = None,
    feedback: Annotated[
        bool,
        Option("--feedback", help="Play a driver who confirms or corrects each result with its row's text."),
    ] = False,
    alpha: opt.Alpha = None,
    first_mllr: opt.FirstMllr = None,
    plain: opt.Plain = False,
    lexicon: opt.Lexicons = None,
    strict: opt.Strict = False,
    language: opt.Language = None,
    wake: opt.Wake = None,
    longest: opt.Longest = None,
    rate: opt.RawRate = None,
    channel: opt.Channel = None,
    encoding: opt.Encoding = None,
    as_json: opt.Json = False,
) -> None:
    """Recognize one command in each recording.

    Example: edge-asr recognize phones-en-v2 --grammar car clip.wav
    """
    from edge_asr.config import require
    from edge_asr.corpus import Utterance, read_manifest
    from edge_asr.errors import InputError
    from edge_asr.grammar.spoken import spoken_words
    from edge_asr_cli.session import Session
    from edge_asr_cli.target import Target
    from edge_asr_export.engines import FloatDevice
    from firmware_sim.result import Result

    require(bool(audio) != bool(manifest), "Give either recordings or --manifest.")
    require(
        not feedback or (bool(manifest) and not no_adapt), "--feedback needs --manifest, and adaptation on."
    )
    rows = (
        read_manifest(manifest, encoding=encoding)
        if manifest
        else [Utterance(p, "", "", name=str(p)) for p in audio or ()]
    )
    several = len({row.speaker for row in rows}) > 1
    require(
        not (profile and several),
        f"{manifest}: has several speakers, and a profile is one driver's. Split it.",
    )

    target = Target.of_options(locals())
    session: Session | FloatDevice
    if engine == opt.Engine.FLOAT and not (profile or feedback):
        session = FloatDevice(
            *target.float_model(), adapt=not no_adapt, reject=not no_reject, sensitivity=sensitivity
        )
    else:
        session = Session(
            engine, target, profile, adapt=not no_adapt, reject=not no_reject, sensitivity=sensitivity
        )

    failed = False
    try:
        for number, row in enumerate(rows):
            if number and row.speaker != rows[number - 1].speaker:
                session.reset()
            try:
                result = session.recognize(row.read(session.rate, channel=channel, raw_rate=rate))
            except InputError as error:
                failed = True
                complain(error)
                if wants_json(as_json):
                    print_json(result_record(row.name, Result(False, reason="unreadable"), error=str(error)))
                continue
            if wants_json(as_json):
                print_json(result_record(row.name, result))
            else:
                print(f"{row.name}: {describe(result)}", flush=True)
            if feedback and isinstance(session, Session):
                said = " ".join(spoken_words(row.text, target.spoken_language))
                session.device.confirm() if said and said == result.text else session.device.correct(said)
    finally:
        if isinstance(session, Session):
            session.save()
    if failed:
        raise Exit(WRONG_INPUT)
