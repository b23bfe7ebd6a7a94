"""`edge-asr train`."""

import contextlib
import shutil
import tomllib
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from edge_asr.errors import InputError
from edge_asr_cli import options as opt
from edge_asr_cli.output import note, show_progress


class Units(StrEnum):
    WORD = "word"
    MONOPHONE = "monophone"
    TRIPHONE = "triphone"


def train(
    corpora: opt.Corpora,
    output: opt.NewModel,
    units: Annotated[
        Units | None, Option(help="Whole words (the default), or phones for typed commands.")
    ] = None,
    words: Annotated[
        str | None, Option(metavar="A,B,C", help="The words or phrases that get a whole-word model.")
    ] = None,
    noise: opt.Noise = None,
    music: Annotated[Path | None, Option(metavar="DIR", help="Music for a network to train under.")] = None,
    rooms: Annotated[
        Path | None, Option(metavar="DIR", help="Impulse responses of rooms and cabins to train in.")
    ] = None,
    teacher: Annotated[
        str | None,
        Option(
            metavar="MODEL",
            help="A larger model, or a pretrained recognizer such as facebook/wav2vec2-base-960h, for a "
            "network to learn from. Audio with no text is then used too.",
        ),
    ] = None,
    recipe: Annotated[
        str | None, Option(metavar="NAME|FILE.toml", help="A set of defaults; flags override it.")
    ] = None,
    base: Annotated[
        str | None,
        Option(
            "--from",
            metavar="MODEL",
            help="Keep this model's network, and fit only Gaussians.",
            callback=opt.mention_a_better_model,
        ),
    ] = None,
    settings: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="Any recipe key, such as gmm.mixtures=4.")
    ] = None,
    lexicon: opt.Lexicons = None,
    language: Annotated[
        str | None, Option(metavar="TAG", help="The language of the recordings, such as de.")
    ] = None,
    seed: Annotated[int | None, Option(metavar="N")] = None,
    workers: Annotated[int | None, Option(metavar="N", min=1, help="Cores to use; by default all.")] = None,
    scheduler: opt.Scheduler = None,
    work: Annotated[
        Path | None,
        Option(
            metavar="DIR", help="Keep features and checkpoints here, and not in MODEL.work until the end."
        ),
    ] = None,
    encoding: opt.Encoding = None,
) -> None:
    """Train a model on recordings. Run again after an interruption, it goes on.

    Example: edge-asr train my-recordings --from phones-en-v2 -o mine.safetensors
    """
    import edge_asr
    from edge_asr.config import updated
    from edge_asr.io.atomic import check_writable
    from edge_asr.lexicon import PHONES
    from edge_asr.lexicon.languages import ENGLISH, language_tag, load_language

    check_writable(output)
    options = edge_asr.load_recipe(recipe, refit=base is not None, encoding=encoding)
    flags: dict[str, Any] = {
        "units.kind": units and units.value,
        "units.words": words and words.split(","),
        "seed": seed,
        "language": language,
    }
    flags |= dict(map(_setting, settings or ()))
    options = updated(options, _nested({key: value for key, value in flags.items() if value is not None}))
    if words and options.units.kind != "word":
        raise InputError("--words picks whole-word models. Leave it out, or use --units word.")
    # One level down, so that removing it spares whatever else a folder of that name holds.
    folder = work or output.with_name(output.name + ".work") / "edge-asr-train"
    known = edge_asr.load_model(base) if base else None
    is_english = language_tag(options.language or (known.language if known else ENGLISH)) == ENGLISH
    model = edge_asr.train(
        corpora,
        options,
        noise=noise,
        music=music,
        rooms=rooms,
        teacher=teacher,
        lexicon=edge_asr.Lexicon.load(*lexicon or (), encoding=encoding, phones=PHONES if is_english else ()),
        base=known,
        work=folder,
        encoding=encoding,
        workers=workers,
        scheduler=scheduler,
        progress=show_progress,
    )
    edge_asr.save_model(model, output)
    if work is None:
        shutil.rmtree(folder, ignore_errors=True)
        with contextlib.suppress(OSError):
            folder.parent.rmdir()
    knows = (
        f"any typed command in {load_language(model.language).name}"
        if model.spelled
        else ", ".join(model.words)
    )
    size = f"{model.gaussians.states} states, {len(model.gaussians.means)} Gaussians"
    note(f"Wrote {output}: {size}. It hears {knows}.")


def _setting(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--set {text}: has no value. Write it as gmm.mixtures=4.")
    try:
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key.strip(), value.strip()  # text needs no quotes


def _nested(flat: dict[str, Any]) -> dict[str, Any]:
    tables: dict[str, Any] = {}
    for key, value in flat.items():
        *path, last = key.split(".")
        table = tables
        for name in path:
            table = table.setdefault(name, {})
            if not isinstance(table, dict):
                raise InputError(
                    f"--set {key}: {name} is also given a value of its own. Give one or the other."
                )
        table[last] = value
    return tables
