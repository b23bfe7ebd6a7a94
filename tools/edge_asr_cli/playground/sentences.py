"""Sentences of a grammar: what a typed one means, some to try, and those to read for voice training."""

from collections import Counter

from edge_asr.grammar import Grammar, Meaning, interpret, sample_sentences
from edge_asr.grammar.spoken import spoken_words
from edge_asr.grammar.words import Label
from edge_asr.model.model import Model
from edge_asr_cli.playground.workshop import Build

CANDIDATES = 300
MOST_PROMPTS, MOST_READINGS = 20, 3  # in all, and of one sentence
MOST_PROMPT_WORDS = 8


def meaning_of(grammar: Grammar, text: str) -> Meaning | None:
    """What the grammar makes of `text`, if it can say it."""
    for words in (text.lower().split(), spoken_words(text, grammar.language)):
        paths: dict[int, tuple[Label, ...]] = {0: ()}  # to each node that the words so far reach
        for word in words:
            steps = ((arc, labels) for node, labels in paths.items() for arc in grammar.arcs[node])
            paths = {arc.target: (*labels, arc.label) for arc, labels in steps if arc.label.word == word}
        for node, labels in paths.items():
            if labels and node in grammar.finals:
                return interpret(labels, grammar.finals[node].intent)
    return None


def candidates(build: Build) -> list[str]:
    """Different sentences, with the intents taking turns. Short ones, if there are any."""
    texts = [
        text for text in dict.fromkeys(s.text for s in sample_sentences(build.grammar, CANDIDATES)) if text
    ]
    return [text for text in texts if len(text.split()) <= MOST_PROMPT_WORDS] or texts


def sounds_of(build: Build, text: str) -> list[str]:
    """The model's units that say `text`: phones, or whole words."""
    if text in build.model.units:
        return [text]
    said = ((word,) if word in build.model.units else build.phones.get(word, ()) for word in text.split())
    return [sound for sounds in said for sound in sounds]


def training_prompts(build: Build, texts: list[str]) -> list[str]:
    """Greedily, the sentence that adds the most. Each hearing of a sound makes the next worth a quarter."""
    sounds = {text: set(sounds_of(build, text)) for text in texts}
    heard: Counter[str] = Counter()
    read: Counter[str] = Counter()
    prompts: list[str] = []
    while len(prompts) < min(MOST_PROMPTS, MOST_READINGS * len(texts)):
        best = max(texts, key=lambda text: (-read[text], sum(0.25 ** heard[sound] for sound in sounds[text])))
        prompts.append(best)
        heard.update(sounds[best])
        read[best] += 1
    return prompts


def gaussians_by_sound(build: Build, texts: list[str]) -> dict[str, list[int]]:
    """For each unit that the grammar uses, those of its Gaussians that a profile covers."""
    used = {sound for text in (*build.phones, *texts) for sound in sounds_of(build, text)}
    first, adaptable = build.image.tables.state_first.tolist(), build.image.parameters.adaptable
    found = {
        sound: [g for s in _states(build.model, sound) for g in range(first[s], min(first[s + 1], adaptable))]
        for sound in build.model.units
        if sound in used
    }
    return {sound: gaussians for sound, gaussians in found.items() if gaussians}


def _states(model: Model, sound: str) -> list[int]:
    """In every context, and in both voices of a model that has two."""
    states = set(model.units[sound])
    if model.tree and sound in model.tree.names:
        states |= set(model.tree.table[:, model.tree.names.index(sound)].ravel().tolist())
    return sorted(states | {state + model.second_voice for state in states if state <= model.second_voice})
