"""`edge-asr adapt`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Option

from edge_asr_cli import options as opt
from edge_asr_cli.output import note, print_json, print_table, show_progress, wants_json

TITLES = {
    "wer": "word errors, rejection off",
    "command_errors": "commands missed, at the defaults",
    "false_accepts": "other speech accepted, at the defaults",
}


def adapt(
    model: opt.ModelName,
    corpora: opt.Corpora,
    output: opt.NewModel,
    alpha: Annotated[
        float, Option(metavar="NUMBER", help="The speed of MAP, the paper's α_DA; 0 is MLLR alone.")
    ] = 0.2,
    grammar: Annotated[
        str | None,
        Option(
            "--grammar",
            metavar="GRAMMAR",
            help="The grammar that the model is for. By default, errors are measured on a list of the sentences.",
        ),
    ] = None,
    noise: opt.Noise = None,
    lexicon: opt.Lexicons = None,
    language: opt.Language = None,
    encoding: opt.Encoding = None,
    scheduler: opt.Scheduler = None,
    work: Annotated[
        Path | None, Option(metavar="DIR", help="Keep features here. A cluster's machines must all see it.")
    ] = None,
    as_json: opt.Json = False,
) -> None:
    """Adapt a model to a car and its microphone, from transcribed recordings of many speakers.

    Example: edge-asr adapt phones-en-v2 test-drives.tsv -o our-car.safetensors
    """
    import edge_asr
    from edge_asr.io.atomic import check_writable

    check_writable(output)
    base = edge_asr.load_model(model)
    adapted = edge_asr.adapt(
        base,
        corpora,
        alpha=alpha,
        grammar=edge_asr.load_grammar(grammar, encoding, language, default_language=base.language)
        if grammar
        else None,
        noise=noise,
        lexicon=edge_asr.Lexicon.load(*lexicon or (), encoding=encoding, phones=base.phones),
        language=language,
        encoding=encoding,
        work=work,
        scheduler=scheduler,
        progress=show_progress,
    )
    edge_asr.save_model(adapted.model, output)
    note(f"Wrote {output}, adapted to {adapted.speakers} speakers.")
    if wants_json(as_json):
        rates = {
            name: asdict(rate)
            for name, rate in (("before", adapted.before), ("after", adapted.after))
            if rate
        }
        print_json(
            {"speakers": adapted.speakers, "held_out_speakers": adapted.held_out_speakers, **rates}
            | {"comparisons": {key: asdict(own) for key, own in adapted.comparisons.items()}}
            | {"gained": adapted.gained, "harmed": adapted.harmed}
        )
    elif adapted.comparisons:
        print(f"Cross-validated on {adapted.held_out_speakers} speakers, with 95% intervals in brackets:")
        print_table(
            ["", "before", "after", "change, points"],
            (
                [
                    TITLES[key],
                    own.before,
                    own.after,
                    "{percent:+.1f} ({low:+.1f} to {high:+.1f})".format_map(vars(own.change)),
                ]
                for key, own in adapted.comparisons.items()
            ),
        )
    if not adapted.comparisons:
        note("No speaker could be held out and tested, so the gain is not measured.")
    elif adapted.harmed:
        note(f"Adaptation made the model worse for speakers that it had not heard. Keep using {model}.")
    elif adapted.gained:
        note("The adapted model is better for speakers that it had not heard, by more than chance explains.")
    else:
        note(f"Nothing was gained that chance does not explain. Keep using {model}, or record more speakers.")
