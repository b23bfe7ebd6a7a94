"""What a corpus holds and what is wrong with it, before hours go into training."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from edge_asr.corpus.reader import PARTS, read_parts
from edge_asr.corpus.utterance import Utterance
from edge_asr.errors import InputError
from edge_asr.grammar.spoken import spoken_words
from edge_asr.io.audio import END_SLACK_SECONDS, audio_seconds
from edge_asr.lexicon import Lexicon
from edge_asr.lexicon.languages import ENGLISH


@dataclass(frozen=True)
class CorpusReport:
    """Counts cover every part. Each mapping has its most frequent entry first."""

    utterances: dict[str, int]  # by part
    hours: float
    speakers: dict[str, int]  # utterances by speaker, where one is named
    word_counts: dict[str, int]
    untranscribed: int
    missing_files: list[Path]
    unreadable: list[str]  # a message for each damaged file, and each utterance that overruns its file
    unknown_words: dict[str, int]
    speakers_in_training_and_test: list[str]

    @property
    def ok(self) -> bool:
        faults = (self.missing_files, self.unreadable, self.unknown_words, self.speakers_in_training_and_test)
        return not any(faults)


def check_corpus(
    path: Path,
    knows: Callable[[str], bool] | Lexicon,
    *,
    encoding: str | None = None,
    raw_rate: int | None = None,
    language: str = ENGLISH,
) -> CorpusReport:
    """Survey the corpus at `path`, reading only the headers of its audio.

    `knows` is a lexicon, or tells whether a word, in lower case, has a pronunciation.

    >>> check_corpus(Path("drive.csv"), {"call", "open", "window"}.__contains__).unknown_words.keys()
    dict_keys(['home'])
    """
    parts = read_parts(path, encoding)
    everything = [utterance for part in parts.values() for utterance in part]
    words: Counter[str] = Counter()
    untranscribed = 0
    for text, count in Counter(utterance.text for utterance in everything).items():
        spoken = spoken_words(text, language)
        untranscribed += 0 if spoken else count
        for word in spoken:
            words[word] += count
    seconds, missing, unreadable = _survey_audio(everything, raw_rate)
    shared = _speakers(parts.get("train", [])).keys() & _speakers(parts.get("test", [])).keys()
    known = knows.lookup_all(words) if isinstance(knows, Lexicon) else {word: knows(word) for word in words}
    return CorpusReport(
        utterances={part: len(parts[part]) for part in PARTS if part in parts},
        hours=seconds / 3600,
        speakers=dict(_speakers(everything).most_common()),
        word_counts=dict(words.most_common()),
        untranscribed=untranscribed,
        missing_files=missing,
        unreadable=unreadable,
        unknown_words={word: count for word, count in words.most_common() if not known[word]},
        speakers_in_training_and_test=sorted(shared),
    )


def _speakers(utterances: Iterable[Utterance]) -> Counter[str]:
    return Counter(utterance.speaker for utterance in utterances if utterance.speaker)


def _survey_audio(utterances: list[Utterance], raw_rate: int | None) -> tuple[float, list[Path], list[str]]:
    by_file: dict[Path, list[Utterance]] = {}
    for utterance in utterances:
        by_file.setdefault(utterance.audio, []).append(utterance)
    seconds, missing, unreadable = 0.0, [], []
    for audio, stretches in by_file.items():
        try:
            length = audio_seconds(audio, raw_rate=raw_rate)
        except InputError as error:
            if isinstance(error.__cause__, FileNotFoundError):
                missing.append(audio)
            else:
                unreadable.append(str(error))
            continue
        for stretch in stretches:
            end = length if stretch.end is None else stretch.end
            seconds += max(0.0, min(end, length) - stretch.start)
            if stretch.start >= length or end > length + END_SLACK_SECONDS:
                unreadable.append(
                    f"{audio}: lasts {length:.2f} s, too short for {stretch.start:g} to {end:g} s."
                )
    return seconds, missing, unreadable
