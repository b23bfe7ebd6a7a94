"""`edge-asr inspect`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from edge_asr_cli import options as opt
from edge_asr_cli.output import note, print_json, result_record, wants_json

SHORTEST_SECONDS, LONGEST_SECONDS = 0.1, 120


def inspect(
    model: opt.Runnable,
    audio: Annotated[Path, Argument(metavar="AUDIO", help="A recording of one command.")],
    output: Annotated[Path, Option("--output", "-o", metavar="FILE.html", help="The page to write.")],
    said: Annotated[str | None, Option(metavar="TEXT", help="What was said, to see how that fared.")] = None,
    grammar: opt.Grammar = None,
    start: Annotated[float, Option(metavar="SECONDS", help="Where in the recording to begin.")] = 0.0,
    end: Annotated[float | None, Option(metavar="SECONDS", help="Where to stop.")] = None,
    sensitivity: opt.Sensitivity = None,
    profile: Annotated[
        Path | None, Option(metavar="FILE", help="A driver profile to start from. It is not changed.")
    ] = None,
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
    """Answer "why did it not hear me?", on a page that shows every stage of the device.

    Example: edge-asr inspect phones-en-v2 clip.wav --said "open the window" -o why.html
    """
    from edge_asr.config import require
    from edge_asr.grammar.spoken import has_words
    from edge_asr.io.atomic import check_writable
    from edge_asr.io.audio import read_audio
    from edge_asr.io.protection import note_inputs
    from edge_asr_cli.inspection.findings import NAT, answer, findings
    from edge_asr_cli.inspection.page import write_inspection
    from edge_asr_cli.inspection.recording import inspect_recording
    from edge_asr_cli.target import Target

    check_writable(output)
    note_inputs(filter(None, (audio, profile)))
    require(
        said is None or has_words(said), f"--said {said!r} has no word. Type what was said, or leave it out."
    )
    require(profile is None or profile.is_file(), f"{profile}: no such profile. Check the path.")
    target = Target.of_options(locals())
    image = target.image()
    pcm = read_audio(audio, image.rate, channel=channel, raw_rate=rate, start=start, end=end)
    seconds = len(pcm) / image.rate
    require(
        seconds >= SHORTEST_SECONDS,
        f"{audio}: {seconds:.3f} s is too short to hold a command. Record it again.",
    )
    require(
        seconds <= LONGEST_SECONDS,
        f"{audio}: {seconds:.0f} s is too long for one page. Choose up to {LONGEST_SECONDS} s with --start and "
        "--end; `edge-asr listen --show-rejected` gives each utterance's time.",
    )

    probe = inspect_recording(target, image, pcm, said, sensitivity, profile)

    subject = " ".join([model, *(("with", grammar) if grammar else ()), "on", str(audio)])
    write_inspection(output, probe, subject + (f", counted from {start:g} s" if start else ""))
    if wants_json(as_json):
        best = probe.candidates[0].cost if probe.candidates else 0
        print_json(
            result_record(
                str(audio),
                probe.result,
                threshold=round(probe.threshold, 4),
                answer=answer(probe),
                findings=[asdict(finding) for finding in findings(probe)],
                candidates=[
                    {"text": fit.text, "behind": (fit.cost - best) / NAT} for fit in probe.candidates
                ],
            )
        )
    else:
        print(
            answer(probe),
            *(f"  {finding.fact} {finding.remedy}".rstrip() for finding in findings(probe)),
            sep="\n",
        )
    note(f"Wrote {output}.")
