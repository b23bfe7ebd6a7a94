"""Choosing the units of a new model, and the utterances that they can say."""

import difflib
import logging
from collections import Counter
from collections.abc import Sequence

from edge_asr.arrays import Chain
from edge_asr.errors import InputError
from edge_asr.grammar.spoken import spoken_words
from edge_asr.graph.spelling import Speller
from edge_asr.lexicon import PHONES, Lexicon
from edge_asr.lexicon.phones import MOST_PHONES, is_foreign
from edge_asr.model.model import OTHER
from edge_asr.training.data.shards import Clip
from edge_asr.training.recipe import UnitOptions

log = logging.getLogger(__name__)

FEWEST_EXAMPLES = 3
MOST_WORDS = 500
LONGEST_PHRASE = 4  # words
FRAMES_A_PHONE = 3  # a word gets as many states as its shortest saying has steps
OTHER_STATES = 6


def corpus_lexicon(clips: Sequence[Clip], lexicon: Lexicon, language: str, options: UnitOptions) -> Lexicon:
    """`lexicon` with the phone set of a new model: CMU's, unless most of the corpus's words have other phones."""
    words, as_given = (
        sorted({word for clip in clips for word in clip.words}),
        Lexicon(lexicon.own, language, ()),
    )
    try:
        found = as_given.lookup_all(words)
    except InputError:  # eSpeak NG cannot serve, which whole words and a full lexicon can do without
        if options.kind != "word" and not lexicon.own:
            raise
        found = {word: lexicon.own.get(word, ()) for word in words}
    foreign = [ways for ways in found.values() if ways and is_foreign(ways[0][0])]
    phones = sorted({phone for ways in foreign for way in ways for phone in way if is_foreign(phone)})
    if len(phones) > MOST_PHONES:
        raise InputError(
            f"The lexicon has {len(phones)} phones, and a model stops at {MOST_PHONES}. "
            "Put a space between the phones of a word, and leave stress and tone marks out."
        )
    is_own_set = 2 * len(foreign) > sum(map(bool, found.values()))
    own = lexicon.own if as_given.has_dictionary else {**lexicon.own, **found}  # so that no worker asks again
    return Lexicon(own, language, tuple(phones) if is_own_set else PHONES)


def choose_units(
    clips: Sequence[Clip], options: UnitOptions, stride: int, lexicon: Lexicon
) -> dict[str, Chain]:
    sizes: dict[str, int] = {}
    if options.kind == "word":
        for word in _listed_words(clips, options.words, lexicon.language) or _common_words(clips):
            sizes[word] = options.word_states or _states_for(word, options.edge_frames, stride, lexicon)
    if options.kind != "word" or options.other_speech == "phones":
        sizes |= dict.fromkeys(lexicon.phones, options.phone_states or (3 if stride == 1 else 2))
    else:
        speller = Speller(dict.fromkeys(sizes, (0,)), lexicon)
        if any(not chains for clip in clips for _, chains in speller.spell(clip.words)):
            sizes[OTHER] = OTHER_STATES
    units, first = {}, 1
    for name, size in sizes.items():
        units[name] = tuple(range(first, first + size))
        first += size
    return units


def sayable(clips: Sequence[Clip], speller: Speller) -> list[Clip]:
    """The clips whose every word the speller knows. One warning counts the rest."""
    unknown: Counter[str] = Counter()
    kept = []
    for clip in clips:
        missing = [word for word, chains in speller.spell(clip.words) if not chains]
        unknown.update(missing)
        if not missing:
            kept.append(clip)
    examples = ", ".join(word for word, _ in unknown.most_common(8))
    if not kept:
        raise InputError(
            f"Every utterance has a word with no pronunciation ({examples}). Add them with --lexicon."
        )
    if unknown:
        log.warning(
            f"Skipped {len(clips) - len(kept)} of {len(clips)} utterances for {len(unknown)} words with no "
            f"pronunciation, such as {examples}. Add them with --lexicon."
        )
    return kept


def _listed_words(clips: Sequence[Clip], listed: Sequence[str], language: str) -> list[str]:
    wanted = list(dict.fromkeys(" ".join(spoken_words(word, language)) for word in listed))
    sentences = {f" {' '.join(clip.words)} " for clip in clips}
    for word in wanted:
        if not word or not any(f" {word} " in sentence for sentence in sentences):
            close = difflib.get_close_matches(word, {w for clip in clips for w in clip.words}, n=1)
            hint = f"Did you mean {close[0]!r}?" if close else "Record it, or leave it out of --words."
            raise InputError(f"No training utterance says {word!r}. {hint}")
    return wanted


def _common_words(clips: Sequence[Clip]) -> list[str]:
    """Whole commands if the corpus repeats a few of them, else single words."""
    counts = Counter(" ".join(clip.words) for clip in clips if clip.words)
    if any(text.count(" ") >= LONGEST_PHRASE for text in counts) or len(counts) * FEWEST_EXAMPLES > len(
        clips
    ):
        counts = Counter(word for clip in clips for word in clip.words)
    words = sorted(word for word, count in counts.items() if count >= FEWEST_EXAMPLES)
    if not words:
        raise InputError(f"No word is said {FEWEST_EXAMPLES} times or more. Record more takes of each.")
    if len(words) > MOST_WORDS:
        raise InputError(
            f"The corpus has {len(words)} words, and whole-word models stop at {MOST_WORDS}. "
            "Pick some with --words, or use --units monophone."
        )
    if rare := sorted(counts.keys() - words):
        log.warning(f"Said under {FEWEST_EXAMPLES} times, so no model of their own: {', '.join(rare[:10])}.")
    return words


def _states_for(phrase: str, edge_frames: int, stride: int, lexicon: Lexicon) -> int:
    phones = sum(min(map(len, lexicon.lookup(word)), default=len(word)) for word in phrase.split())
    frames = phones * FRAMES_A_PHONE + edge_frames
    return max(6, -(-frames // stride))
