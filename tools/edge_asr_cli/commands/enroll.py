"""`edge-asr enroll`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from edge_asr_cli import options as opt
from edge_asr_cli.output import note


def enroll(
    model: opt.ModelName,
    name: Annotated[str, Argument(help="How grammars and results write it.")],
    audio: Annotated[
        list[Path], Argument(metavar="AUDIO...", help="Three or more recordings of the name alone.")
    ],
    output: opt.NewModel,
    rate: opt.RawRate = None,
    channel: opt.Channel = None,
) -> None:
    """Teach a model a name, in any language, from three recordings.

    Example: edge-asr enroll phones-en-v2 "Oma Käthe" 1.wav 2.wav 3.wav -o mine.safetensors
    """
    import edge_asr
    from edge_asr.io.atomic import check_writable
    from edge_asr.io.protection import release_input

    base = edge_asr.load_model(model)
    release_input(Path(model))  # a model may take one more name in place
    check_writable(output)
    takes = [edge_asr.read_audio(path, base.rate, channel=channel, raw_rate=rate) for path in audio]
    enrolled = edge_asr.enroll(base, name, takes)
    edge_asr.save_model(enrolled, output)
    note(f"Wrote {output}. Enrolled: {', '.join(enrolled.enrolled_words)}.")
