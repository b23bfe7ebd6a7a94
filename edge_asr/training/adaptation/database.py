"""Database adaptation (Fischer & Stahl): supervised MLLR and MAP over a corpus, which gives a new model."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from edge_asr.config import require
from edge_asr.corpus.noise import read_noises
from edge_asr.grammar import grammar_from_commands
from edge_asr.graph.graph import Graph
from edge_asr.graph.prepare import GrammarSource, graph_for
from edge_asr.graph.spelling import Speller
from edge_asr.lexicon import Lexicon
from edge_asr.model.model import OTHER, Model
from edge_asr.recognizer import FloatRecognizer
from edge_asr.scoring.errors import ErrorRate, error_rate
from edge_asr.training.augment.mixing import Mixer
from edge_asr.training.data.inventory import sayable
from edge_asr.training.data.shards import Clip, digest, make_shards, read_clips
from edge_asr.training.gmm.refit import shift_means
from edge_asr.training.jobs.folders import work_folders
from edge_asr.training.jobs.workers import Progress, Workers, no_progress
from edge_asr.training.recipe import Recipe

log = logging.getLogger(__name__)

FEWEST_SPEAKERS = 20  # with fewer, the paper's models learnt the speakers and not the car
HELD_OUT_SHARE = 0.15
MOST_TESTED = 300  # utterances


@dataclass(frozen=True)
class Adapted:
    model: Model
    speakers: int  # adapted to
    held_out_speakers: int
    before: ErrorRate | None  # on the held-out speakers, if there are any
    after: ErrorRate | None


def adapt(
    model: Model,
    corpora: str | Path | Sequence[str | Path],
    *,
    alpha: float = 0.2,
    grammar: GrammarSource | None = None,
    noise: str | Path | None = None,
    lexicon: Lexicon | None = None,
    encoding: str | None = None,
    work: str | Path | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> Adapted:
    """Move `model`'s means toward a corpus from the car that it will work in.

    The corpus may say the task's commands or, for a phone model, anything at all. `alpha` is the paper's
    α_DA. Some speakers are held out to measure the gain, under `grammar` or else a list of their sentences.
    `work` and `scheduler` are as for `train`.

    Example:
        >>> adapted = adapt(load_model("phones-en"), "drive.csv")
        >>> adapted.speakers
        2
    """
    require(0 <= alpha <= 4, f"alpha is {alpha}. Use 0 to 4.")
    workers = Workers(progress=progress, scheduler=scheduler)
    lexicon = lexicon or Lexicon.load()
    speller = Speller(model.units, lexicon)
    clips = sayable(
        read_clips([corpora] if isinstance(corpora, str | Path) else corpora, (), encoding), speller
    )
    speakers = sorted({clip.speaker for clip in clips}, key=digest)
    held_out = set(speakers[: max(round(HELD_OUT_SHARE * len(speakers)), 1) if len(speakers) > 1 else 0])
    count = len(speakers) - len(held_out)
    if count < FEWEST_SPEAKERS:
        log.warning(
            f"Adapting to only {count} speakers. With under {FEWEST_SPEAKERS}, the model may learn their voices "
            "and not the car, and get worse for others. Record more speakers."
        )
    tested = _test_clips(model, speller, [clip for clip in clips if clip.speaker in held_out])
    sentences = sorted({" ".join(clip.words) for clip in tested})
    if tested and not grammar and model.spelled:
        grammar = grammar_from_commands(sentences)
    graph = graph_for(model, grammar, lexicon=lexicon) if tested else None

    mel = model.front_end.mel
    mixer = Mixer(mel, read_noises(Path(noise), mel.rate) if noise else [])
    learnt = [clip for clip in clips if clip.speaker not in held_out]
    with work_folders(work, workers, model, alpha, learnt[0], len(learnt), mixer.noises) as (folder, scratch):
        shards = make_shards(learnt, mel, folder, workers, scratch)
        adapted = shift_means(model, shards, speller, mixer, Recipe(), alpha, workers)
    before, after = (_errors(own, graph, tested) if graph else None for own in (model, adapted))
    return Adapted(adapted, count, len({clip.speaker for clip in tested}), before, after)


def _test_clips(model: Model, speller: Speller, clips: list[Clip]) -> list[Clip]:
    """Those that the model could get right."""
    if not model.spelled:
        clips = [c for c in clips if all(w in model.units and w != OTHER for w, _ in speller.spell(c.words))]
    chosen = sorted(clips, key=lambda clip: digest(clip.utterance.audio.parts[-2:], clip.utterance.start))[
        :MOST_TESTED
    ]
    return sorted(chosen, key=lambda clip: clip.speaker)


def _errors(model: Model, graph: Graph, clips: Sequence[Clip]) -> ErrorRate:
    recognizer, pairs = FloatRecognizer(model, graph, adapt=False), []
    for _, drive in groupby(clips, lambda clip: clip.speaker):
        recognizer.reset()
        for clip in drive:
            hypothesis = recognizer.recognize(clip.utterance.read(model.rate))
            pairs.append((clip.words, hypothesis.meaning.text.split() if hypothesis else []))
    return error_rate(pairs)
