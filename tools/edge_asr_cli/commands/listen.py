"""`edge-asr listen`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from edge_asr_cli import options as opt
from edge_asr_cli.output import describe, note, print_json, result_record, wants_json
from firmware_sim.result import NO_SPEECH, Result

if TYPE_CHECKING:
    from edge_asr_cli.session import Session

PARTIAL_SECONDS = 0.1


def listen(
    model: opt.Runnable,
    audio: Annotated[
        Path | None, Argument(metavar="[AUDIO | -]", help="A recording, or - for WAV or raw PCM in a pipe.")
    ] = None,
    mic: Annotated[bool, Option("--mic", help="Listen to the microphone until Ctrl-C.")] = False,
    grammar: opt.Grammar = None,
    wake: opt.Wake = None,
    push_to_talk: Annotated[
        bool, Option("--push-to-talk", help="Answer the first utterance, accepted or not, and stop.")
    ] = False,
    partial: Annotated[
        bool, Option("--partial", help="Also show the words so far, whenever they change.")
    ] = False,
    show_rejected: Annotated[
        bool, Option("--show-rejected", help="Also show what was rejected, and why.")
    ] = False,
    engine: opt.EngineChoice = opt.Engine.SIM,
    no_adapt: opt.NoAdapt = False,
    no_reject: opt.NoReject = False,
    sensitivity: opt.Sensitivity = None,
    profile: opt.Profile = None,
    alpha: opt.Alpha = None,
    first_mllr: opt.FirstMllr = None,
    plain: opt.Plain = False,
    lexicon: opt.Lexicons = None,
    strict: opt.Strict = False,
    language: opt.Language = None,
    longest: opt.Longest = None,
    rate: opt.RawRate = None,
    channel: opt.Channel = None,
    encoding: opt.Encoding = None,
    as_json: opt.Json = False,
) -> None:
    """Listen to a continuous stream, and print one line for each command in it.

    Example: arecord -f S16_LE -r 16000 | edge-asr listen phones-en-v2 - --wake "hey car"
    """
    from edge_asr.config import require
    from edge_asr.io.stream import stream_audio, stream_microphone
    from edge_asr_cli.session import Session
    from edge_asr_cli.target import Target

    require(bool(audio) != mic, "Give one of: a recording, - for a pipe, or --mic.")
    target = Target.of_options(locals())
    session = Session(
        engine,
        target,
        profile,
        adapt=not no_adapt,
        reject=not no_reject,
        sensitivity=sensitivity,
        must_save=False,
    )
    device, name = session.device, str(audio or "microphone")
    if audio is None:
        _warm_up(Session(engine, target, image=device.image, reject=False))
        chunks = stream_microphone(session.rate)
        note("Listening. Ctrl-C stops.")
    else:
        chunks = stream_audio(
            sys.stdin.buffer if name == "-" else audio, session.rate, channel=channel, raw_rate=rate
        )
    if partial or push_to_talk:
        size = round(PARTIAL_SECONDS * session.rate)
        chunks = (chunk[at : at + size] for chunk in chunks for at in range(0, len(chunk), size))

    def show(result: Result) -> None:
        if result.accepted or push_to_talk or (show_rejected and result.reason != NO_SPEECH):
            if wants_json(as_json):
                print_json(result_record(name, result))
            else:
                print(f"{result.start:8.2f} s  {describe(result)}", flush=True)
        if result.accepted:
            session.save()

    so_far = ""
    try:
        for chunk in chunks:
            for result in device.listen(chunk):
                show(result)
                if push_to_talk:
                    return
            if partial and so_far != (so_far := device.partial()) and so_far:
                print_json({"audio": name, "partial": so_far}) if wants_json(as_json) else note(
                    f"          … {so_far}"
                )
        show(device.finish())
    except KeyboardInterrupt:
        return  # the device may be halfway through a step, so the profile stays as last saved
    session.save()


def _warm_up(spare: "Session") -> None:
    """Have the engine compile its kernels before the driver is asked to speak, on a burst of noise."""
    import numpy as np

    noise = np.random.default_rng(0).normal(size=(3, spare.rate)) * [[10], [3000], [10]]
    list(spare.device.listen(noise.ravel().astype(np.int16)))
    spare.device.partial()
    spare.device.finish()
