"""From corpora to a model."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path

import numpy as np

from edge_asr.config import require
from edge_asr.corpus.noise import read_noises
from edge_asr.errors import InputError
from edge_asr.extras import install_hint
from edge_asr.graph.spelling import Speller
from edge_asr.lexicon import Lexicon
from edge_asr.lexicon.guess import guess_pronunciations
from edge_asr.lexicon.languages import ENGLISH, base_language, language_tag
from edge_asr.model.model import Model
from edge_asr.model.projection import cepstral_projection
from edge_asr.model.storage import load_model, shipped_models
from edge_asr.training.augment.mixing import Mixer
from edge_asr.training.data.inventory import choose_units, corpus_lexicon, sayable
from edge_asr.training.data.shards import Clip, make_shards, read_clips, without_texts
from edge_asr.training.gmm.refit import with_phones_of
from edge_asr.training.gmm.statistics import flat_gaussians
from edge_asr.training.jobs.folders import work_folders
from edge_asr.training.jobs.workers import Progress, Workers, no_progress
from edge_asr.training.recipe import GMM_SEARCH, Recipe, load_recipe
from edge_asr.training.run import Run


def train(
    corpora: str | Path | Sequence[str | Path],
    recipe: Recipe | str | Path | None = None,
    *,
    noise: str | Path | None = None,
    music: str | Path | None = None,
    rooms: str | Path | None = None,
    teacher: Model | str | None = None,
    lexicon: Lexicon | None = None,
    base: Model | None = None,
    work: str | Path | None = None,
    encoding: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
    watch: Callable[[str, Model], None] | None = None,
) -> Model:
    """Train a model on the training part of each corpus. Equal arguments give an equal model.

    `noise` is a recording, or a folder of them, to train in; so are `music` and `rooms`, which are impulse
    responses. A network can learn from a `teacher`, even on audio with no text: a model, or a pretrained
    recognizer such as "facebook/wav2vec2-base-960h". With a `base`, its front end and network are
    kept, and only Gaussians are fitted. Features and checkpoints go into `work`; given the same folder
    again, an interrupted run goes on. `watch` is shown the GMM after each stage, with the stage's name.
    `scheduler` is the address of a Dask cluster, whose workers must see the corpora and `work`.

    Example:
        >>> model = train("my-recordings", base=load_model("phones-en-v2"))
    """
    if not isinstance(recipe, Recipe):
        recipe = load_recipe(recipe, refit=base is not None, encoding=encoding)
    recipe = recipe.settled(refit=base is not None)
    if recipe.network or recipe.multiband:
        require(find_spec("torch") is not None, f"Training a network needs PyTorch. {install_hint('train')}")
    if teacher is not None:
        require(bool(recipe.network), "Only a network learns from a teacher. Add --recipe phones-en-v2.")
        teacher = _found_teacher(teacher)
    if (music or rooms) and not (recipe.network or recipe.gmm.augment):
        raise InputError("This recipe uses no music or rooms. Train a network, or add a [gmm.augment] table.")
    pool = Workers(workers or Workers().count, progress, scheduler)
    language = language_tag(recipe.language or (base.language if base else ENGLISH))
    clips = read_clips(
        [corpora] if isinstance(corpora, str | Path) else corpora,
        recipe.held_out,
        encoding,
        need_text=teacher is None,
        language=language,
    )
    bare, clips = [c for c in clips if not c.words], [c for c in clips if c.words]
    require(
        bool(clips), "No utterance has a text. A teacher needs some that do, to learn the model's states."
    )
    clips = without_texts(clips, recipe.held_out_texts, language)
    lexicon = corpus_lexicon(clips, lexicon or Lexicon(), language, recipe.units)
    if recipe.units.guess_unknown:
        lexicon = _with_guesses(lexicon, clips)
    keep_phones = base is not None and _has_the_phones(base, lexicon) and recipe.units.kind == "monophone"
    if base and keep_phones:
        flat, lexicon = replace(base, language=language), lexicon.for_model(base.units, language)
    else:
        flat = _flat_model(clips, recipe, lexicon, base)
    speller, mel = Speller(flat.units, lexicon), flat.front_end.mel
    clips = sayable(clips, speller)
    mixer = Mixer(mel, *(read_noises(Path(own), mel.rate) if own else [] for own in (noise, music, rooms)))
    with work_folders(work, pool, recipe, base, clips[0], len(clips), mixer.noises) as (folder, scratch):
        # No shard of a network's spans two corpora, so a run with one more corpus finds the others ready.
        parts = groupby(clips, lambda clip: recipe.network and clip.corpus)
        shards = [shard for _, own in parts for shard in make_shards(list(own), mel, folder, pool, scratch)]
        run = Run(recipe, shards, speller, mixer, folder, pool, watch)
        if keep_phones:
            return run.move_phones(flat)
        model = run.network(flat, recipe.network, teacher, bare) if recipe.network else run.gmm(flat, mixer)
        return run.finish(with_phones_of(base, model) if base else model)


def _has_the_phones(base: Model, lexicon: Lexicon) -> bool:
    same_language = base_language(base.language) == base_language(lexicon.language)
    return base.spelled and (
        set(lexicon.phones) <= set(base.phones) or (same_language and not lexicon.has_dictionary)
    )


def _found_teacher(teacher: Model | str) -> Model | str:
    if isinstance(teacher, Model):
        return teacher
    if teacher in shipped_models() or Path(teacher).is_file():
        return load_model(teacher)
    require(
        find_spec("transformers") is not None,
        f"{teacher}: is no model file, so it needs transformers. {install_hint('label')}",
    )
    from edge_asr.training.network.teacher import pretrained

    pretrained(teacher)  # a wrong name is refused before any work is done
    return teacher


def _with_guesses(lexicon: Lexicon, clips: Sequence[Clip]) -> Lexicon:
    unknown = sorted(word for word in {word for clip in clips for word in clip.words} if word not in lexicon)
    guesses = {word: guess_pronunciations(word) for word in unknown if lexicon.has_dictionary}
    return replace(lexicon, own={**lexicon.own, **guesses})


def _flat_model(clips: Sequence[Clip], recipe: Recipe, lexicon: Lexicon, base: Model | None) -> Model:
    front_end, options = recipe.front_end, recipe.units
    if base:
        front_end, projection = base.front_end, base.projection
    else:
        from_bands = not front_end.normalization.cepstra
        require(recipe.gmm.cepstra <= front_end.mel.bands, "There cannot be more cepstra than bands.")
        projection = cepstral_projection(
            front_end.channels, recipe.gmm.cepstra, recipe.gmm.stride, from_bands=from_bands
        )
    units = choose_units(clips, options, projection.stride, lexicon)
    states = 1 + sum(map(len, units.values()))
    return Model(
        front_end=front_end,
        projection=projection,
        gaussians=flat_gaussians(states, projection.dimension),
        units=units,
        spelled=options.kind != "word",
        stay=np.full(states, 0.5, np.float32),
        search=GMM_SEARCH if recipe.network else recipe.search,
        language=lexicon.language,
    )
