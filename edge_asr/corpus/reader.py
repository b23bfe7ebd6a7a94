"""Telling a corpus's layout, and choosing a part of it."""

import re
from pathlib import Path

from edge_asr.corpus.folders import audio_files, is_speech_commands, read_word_folders, subfolders
from edge_asr.corpus.kaldi import read_kaldi
from edge_asr.corpus.librispeech import read_librispeech
from edge_asr.corpus.manifest import read_manifest
from edge_asr.corpus.sphinx import read_sphinx
from edge_asr.corpus.utterance import Part, Parts, Utterance
from edge_asr.errors import InputError
from edge_asr.io.protection import note_inputs

PARTS: tuple[Part, ...] = ("train", "validation", "test")
PART_NAMES: dict[str, Part] = {
    **dict.fromkeys(("train", "training"), "train"),
    **dict.fromkeys(("dev", "val", "valid", "validation"), "validation"),
    **dict.fromkeys(("test", "testing", "eval"), "test"),
}
MANIFEST_NAME = re.compile(r"(?P<stem>[^.~].*?)\.(csv|tsv|jsonl?)(\.gz)?", re.IGNORECASE)
USUAL_MANIFEST_STEMS = ("manifest", "metadata", "validated", "cuts", "supervisions")


def read_corpus(path: Path, part: Part = "train", *, encoding: str | None = None) -> list[Utterance]:
    """One part of the corpus at `path`, a folder or a manifest, always in the same order.

    A corpus without that part gives all it has, or nothing if the part is "validation".

    >>> utterances = read_corpus(Path("my-recordings"), "all")
    """
    if part not in (*PARTS, "all"):
        raise InputError(f"{path}: there is no part {part!r}. Choose train, validation, test or all.")
    parts = read_parts(path, encoding)
    if part in parts or part == "validation":
        return parts.get(part, [])
    return [utterance for name in PARTS for utterance in parts.get(name, [])]


def read_parts(path: Path, encoding: str | None = None) -> Parts:
    """The parts that the corpus has. Raises if it has no utterance at all."""
    try:
        if not path.exists():
            raise InputError(f"{path}: no such file or folder. Check the path.")
        parts = _read_folder(path, encoding) if path.is_dir() else _read_file(path, encoding)
    except OSError as error:
        raise InputError(f"{error.filename or path}: cannot read it ({error.strerror}). Check it.") from error
    if not any(parts.values()):
        raise InputError(
            f"{path}: holds no utterances. Give a manifest with `audio` and `text` columns, a folder with a "
            "folder per word, or a corpus in the layout of Kaldi, Common Voice, LibriSpeech or AN4."
        )
    note_inputs(utterance.audio for part in parts.values() for utterance in part)
    return parts


def _read_file(path: Path, encoding: str | None) -> Parts:
    if path.name == "wav.scp":
        return read_kaldi(path.parent, encoding)
    return {"train": read_manifest(path, encoding=encoding)}


def _read_folder(root: Path, encoding: str | None) -> Parts:
    if is_speech_commands(root):
        return read_word_folders(root, encoding)
    layouts = (read_kaldi, read_sphinx, _read_named_manifests, read_librispeech, _read_part_folders)
    for layout in layouts:
        if parts := layout(root, encoding):
            return parts
    # Folders may be named after speakers, with the words in a manifest: do not take one for the other.
    if others := [path for path in _manifests(root) if path.suffix.lower() != ".json"]:
        raise InputError(
            f"{root}: cannot tell whether {others[0].name} lists this corpus. If so, give that file itself; "
            "if the folders are named after the words, move it away."
        )
    return read_word_folders(root, encoding)


def _manifests(root: Path) -> dict[Path, str]:
    """The files that could be manifests, each with its name less the extensions."""
    matches = ((path, MANIFEST_NAME.fullmatch(path.name)) for path in sorted(root.iterdir()))
    return {path: match["stem"].lower() for path, match in matches if match and path.is_file()}


def _part_named(name: str) -> Part | None:
    named = {PART_NAMES[word] for word in re.findall("[a-z]+", name.lower()) if word in PART_NAMES}
    return named.pop() if len(named) == 1 else None


def _read_named_manifests(root: Path, encoding: str | None) -> Parts:
    stems = _manifests(root)
    # lhotse describes the same speech as recordings, as supervisions and as cuts.
    for kind in ("cuts", "supervisions"):
        if of_kind := {path: stem for path, stem in stems.items() if kind in re.findall("[a-z]+", stem)}:
            stems = of_kind
            break
    named = {path: part for path, stem in stems.items() if (part := _part_named(stem))}
    usual = [path for path, stem in stems.items() if stem in USUAL_MANIFEST_STEMS]
    if "train" not in named.values() and len(usual) == 1:
        return _read_file(usual[0], encoding)
    return _join({path: (part, read_manifest(path, encoding=encoding)) for path, part in named.items()})


def _read_part_folders(root: Path, encoding: str | None) -> Parts:
    """`train/`, `dev/` and `test/`, each a corpus. One that holds just audio is a word: "test", "train"."""
    named = {folder: part for folder in subfolders(root) if (part := _part_named(folder.name))}
    if len(set(named.values())) < 2 and len(named) < len(subfolders(root)):
        return {}
    if any(audio_files(folder) and not _lists_its_audio(folder) for folder in named):
        return {}
    return _join(
        {folder: (part, read_corpus(folder, "all", encoding=encoding)) for folder, part in named.items()}
    )


def _lists_its_audio(folder: Path) -> bool:
    return (folder / "wav.scp").is_file() or bool(_manifests(folder))


def _join(pieces: dict[Path, tuple[Part, list[Utterance]]]) -> Parts:
    """Join the pieces of each part, unless one repeats another, as Kaldi's `train_5k` repeats `train`."""
    parts: Parts = {}
    origins: dict[tuple[Part, Path, float, int | None], Path] = {}
    for path, (part, utterances) in pieces.items():
        for utterance in utterances:
            origin = origins.setdefault((part, utterance.audio, utterance.start, utterance.channel), path)
            if origin != path:
                raise InputError(f"{origin} and {path} both list {utterance.name}. Give just one of them.")
        parts.setdefault(part, []).extend(utterances)
    return parts
