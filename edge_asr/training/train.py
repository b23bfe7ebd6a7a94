"""From corpora to a model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path

import numpy as np

from edge_asr.config import require, updated
from edge_asr.corpus.noise import read_noises
from edge_asr.errors import InputError
from edge_asr.extras import install_hint
from edge_asr.graph.spelling import Speller
from edge_asr.lexicon import Lexicon
from edge_asr.lexicon.guess import guess_pronunciations
from edge_asr.lexicon.languages import ENGLISH, base_language, language_tag
from edge_asr.model.model import Model
from edge_asr.model.projection import cepstral_projection
from edge_asr.model.storage import load_model, save_model, shipped_models
from edge_asr.training.augment.augmenter import Augmenter
from edge_asr.training.augment.mixing import Mixer
from edge_asr.training.augment.options import AugmentOptions
from edge_asr.training.calibration import calibrate
from edge_asr.training.data.aligned import align_corpus
from edge_asr.training.data.inventory import choose_units, corpus_lexicon, sayable
from edge_asr.training.data.shards import Clip, Shard, make_shards, read_clips, without_texts
from edge_asr.training.gmm.refit import shift_means, with_phones_of
from edge_asr.training.gmm.schedule import stages
from edge_asr.training.gmm.statistics import flat_gaussians
from edge_asr.training.gmm.trainer import Trainer
from edge_asr.training.jobs.checkpoints import fingerprint
from edge_asr.training.jobs.folders import work_folders
from edge_asr.training.jobs.workers import Progress, Workers, no_progress
from edge_asr.training.recipe import GMM_SEARCH, NetworkOptions, Recipe, load_recipe

CALIBRATION_SHARDS, GMM_CALIBRATION_SHARDS = 40, 6
REFIT_ALPHA, REFIT_CAUTION = 0.05, 10.0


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
        run = _Run(recipe, shards, speller, mixer, folder, pool, watch)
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


def _given_aligner(flat: Model, name: str) -> Model:
    aligner = load_model(name)
    require(
        (aligner.units, aligner.front_end.mel, aligner.projection.stride)
        == (flat.units, flat.front_end.mel, flat.projection.stride),
        f"network.aligner: {name} has other units, mel bands or steps than this recipe. "
        'Set network.aligner = "", and a GMM is trained to align.',
    )
    return aligner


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


@dataclass(frozen=True)
class _Run:
    recipe: Recipe
    shards: Sequence[Shard]
    speller: Speller
    mixer: Mixer
    folder: Path
    workers: Workers
    watch: Callable[[str, Model], None] | None = None

    def gmm(self, flat: Model, mixer: Mixer) -> Model:
        recipe = self.recipe
        trainer = Trainer(flat, self.shards, self.speller, mixer, recipe.gmm, recipe.seed, self.workers)
        for stage in stages(trainer, recipe):
            if self.watch:
                self.watch(stage, trainer.model)
        return trainer.model

    def move_phones(self, base: Model) -> Model:
        """A user's recordings lack many phones, so the base's are moved to fit them, and not replaced."""
        return shift_means(
            base, self.shards, self.speller, self.mixer, self.recipe, REFIT_ALPHA, self.workers, REFIT_CAUTION
        )

    def network(
        self, flat: Model, options: NetworkOptions, teacher: Model | str | None, bare: Sequence[Clip]
    ) -> Model:
        """`bare` clips have no text, and only a teacher can make use of them."""
        from edge_asr.training.network.teacher import Lessons  # nothing else imports PyTorch
        from edge_asr.training.network.trainer import train_network

        recipe, mixer, workers = self.recipe, self.mixer, self.workers
        data = [
            (shard.path.name, [self.speller.spell(clip.words) for clip in shard.clips])
            for shard in self.shards
        ]
        first = _given_aligner(flat, options.aligner) if options.aligner else None
        corpus = fingerprint(
            repr(data), recipe.seed, flat.front_end, recipe.units, recipe.gmm, recipe.tree, first
        )
        trained_aligner = self.folder / f"aligner-{corpus}.safetensors"
        if first is None and not trained_aligner.exists():
            save_model(self.gmm(flat, Mixer(mixer.mel, [])), trained_aligner)
        aligner = first or load_model(trained_aligner)
        template, speller = replace(aligner, front_end=flat.front_end), self._speller_of(aligner)
        shards = [replace(shard, scratch=self.folder) for shard in self.shards]  # later runs share alignments
        lessons, bare_shards = None, make_shards(bare, mixer.mel, self.folder, workers) if bare else []
        taught = fingerprint(corpus, teacher, [shard.path for shard in bare_shards])
        if teacher is not None:
            aligned = align_corpus(aligner, shards, speller, workers)
            place = self.folder / f"teacher-{taught}"
            lessons = Lessons(teacher, template, [*shards, *bare_shards], aligned, place, workers)

        def augmenter_for(model: Model) -> Augmenter:
            aligned = align_corpus(model, shards, speller, workers)
            recordings = lessons.given_to(aligned) if lessons else aligned
            return Augmenter(template, recordings, mixer, recipe.augment, speller.lexicon)

        sounds = [float(sound.sum()) for sound in (*mixer.noises, *mixer.music, *mixer.rooms)]
        folder = self.folder / f"network-{fingerprint(taught, sounds, recipe.augment, options)}"
        return train_network(template, aligner, augmenter_for, options, recipe.seed, folder, workers)

    def finish(self, model: Model) -> Model:
        """Give the model the recipe's settings, and fit its confidence."""
        recipe = self.recipe
        model = replace(model, search=recipe.search, endpoint=recipe.endpoint, adaptation=recipe.adaptation)
        robust = len(model.projection.layers) > 1 and not recipe.multiband
        most = CALIBRATION_SHARDS if robust else GMM_CALIBRATION_SHARDS
        sample = self.shards[:: -(-len(self.shards) // most)]
        # A GMM is calibrated in conditions like those it was trained in: it makes nothing of harder ones.
        conditions = recipe.augment if robust else _plain_conditions(recipe, self.mixer)
        if model.spelled:  # a made-up word has no text, and might be in the grammar
            conditions = replace(conditions, spliced_share=0.0)
        recordings = align_corpus(model, sample, self._speller_of(model), self.workers)
        augmenter = Augmenter(model, recordings, self.mixer, conditions, self.speller.lexicon)
        fitted = calibrate(
            model, augmenter, self.speller.lexicon, recipe.calibration_utterances, recipe.seed, self.workers
        )
        return replace(model, confidence=replace(fitted, threshold=1 - recipe.sensitivity))

    def _speller_of(self, model: Model) -> Speller:
        """Tying renumbers the phones' states."""
        return Speller(model.units, self.speller.lexicon)


def _plain_conditions(recipe: Recipe, mixer: Mixer) -> AugmentOptions:
    if recipe.gmm.augment:
        return recipe.gmm.augment
    shares = {"babble_share": 0.0, "clatter_share": 0.0, "reverberation_share": 0.0, "telephone_share": 0.0}
    quiet_share = 0.4 if mixer.noises else 1.0
    return updated(
        recipe.augment, shares | {"snr_db": recipe.gmm.noisy_snr_db, "quiet_share": quiet_share, "warp": 0.03}
    )
