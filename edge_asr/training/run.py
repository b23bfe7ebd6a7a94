"""One training run on a corpus that is ready: a GMM, a refit or a network, and then the confidence."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from edge_asr.config import require, updated
from edge_asr.graph.spelling import Speller
from edge_asr.model.model import Model
from edge_asr.model.storage import load_model, save_model
from edge_asr.training.augment.augmenter import Augmenter
from edge_asr.training.augment.mixing import Mixer
from edge_asr.training.augment.options import AugmentOptions
from edge_asr.training.calibration import calibrate
from edge_asr.training.data.aligned import align_corpus
from edge_asr.training.data.shards import Clip, Shard, make_shards
from edge_asr.training.gmm.refit import shift_means
from edge_asr.training.gmm.schedule import stages
from edge_asr.training.gmm.trainer import Trainer
from edge_asr.training.jobs.checkpoints import fingerprint
from edge_asr.training.jobs.workers import Workers
from edge_asr.training.recipe import NetworkOptions, Recipe

CALIBRATION_SHARDS, GMM_CALIBRATION_SHARDS = 40, 6
REFIT_ALPHA, REFIT_CAUTION = 0.05, 10.0


@dataclass(frozen=True)
class Run:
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

        def augmenter_for(conditions: AugmentOptions, model: Model) -> Augmenter:
            aligned = align_corpus(model, shards, speller, workers)
            recordings = lessons.given_to(aligned) if lessons else aligned
            return Augmenter(template, recordings, mixer, conditions, speller.lexicon)

        sounds = [float(sound.sum()) for sound in (*mixer.noises, *mixer.music, *mixer.rooms)]
        folder = self.folder / f"network-{fingerprint(taught, sounds, recipe.augment, options)}"
        augmenters = partial(augmenter_for, recipe.augment)
        model = train_network(template, aligner, augmenters, options, recipe.seed, folder, workers)
        if not (tuning := recipe.fine_tuning):
            return model
        aligner, augmenters = model if options.realign_at else aligner, partial(augmenter_for, tuning.augment)
        options = replace(options, updates=tuning.updates, learning_rate=tuning.learning_rate, realign_at=())
        second = folder / f"fine-tuning-{fingerprint(tuning)}"
        return train_network(template, aligner, augmenters, options, recipe.seed, second, workers, folder)

    def finish(self, model: Model) -> Model:
        """Give the model the recipe's settings, and fit its confidence."""
        recipe = self.recipe
        model = replace(model, search=recipe.search, endpoint=recipe.endpoint, adaptation=recipe.adaptation)
        robust = len(model.projection.layers) > 1 and not recipe.multiband
        most = CALIBRATION_SHARDS if robust else GMM_CALIBRATION_SHARDS
        sample = self.shards[:: -(-len(self.shards) // most)]
        # A GMM is calibrated in conditions like those it was trained in: it makes nothing of harder ones.
        conditions = (
            (recipe.fine_tuning or recipe).augment if robust else _plain_conditions(recipe, self.mixer)
        )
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


def _given_aligner(flat: Model, name: str) -> Model:
    aligner = load_model(name)
    require(
        (aligner.units, aligner.front_end.mel, aligner.projection.stride)
        == (flat.units, flat.front_end.mel, flat.projection.stride),
        f"network.aligner: {name} has other units, mel bands or steps than this recipe. "
        'Set network.aligner = "", and a GMM is trained to align.',
    )
    return aligner
