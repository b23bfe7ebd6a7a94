"""Where grammars come from: a shipped name, a JSGF file, or a list of commands."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from edge_asr.errors import InputError
from edge_asr.grammar.collector import collector_paused
from edge_asr.grammar.determinize import determinize
from edge_asr.grammar.expansion import expand
from edge_asr.grammar.files import (
    LIST_COMMENT,
    SHIPPED,
    check_length,
    header_locale,
    is_jsgf,
    read_grammar_text,
)
from edge_asr.grammar.minimize import minimal_grammar
from edge_asr.grammar.repeated_slots import warn_of_repeated_slots
from edge_asr.grammar.signs import UnspokenSigns
from edge_asr.grammar.syntax import Rule, Token
from edge_asr.grammar.words import Grammar
from edge_asr.lexicon.languages import ENGLISH, base_language, language_tag


def shipped_grammars() -> list[str]:
    return sorted(path.stem for path in SHIPPED.glob("*.jsgf"))


def shipped_car(language: str) -> str:
    name = "car" if language == ENGLISH else f"car-{base_language(language)}"
    if name not in shipped_grammars():
        raise InputError(
            f"No grammar is shipped in the language '{language}'. Write one, and give it with --grammar."
        )
    return name


@collector_paused()
def load_grammar(
    source: str | Path,
    encoding: str | None = None,
    language: str | None = None,
    *,
    default_language: str = ENGLISH,
) -> Grammar:
    """Compile a shipped grammar, a JSGF file, or a text file with one command a line.

    `language` is a tag such as "de". By default it is the locale in a JSGF header, or else
    `default_language`. The name `car` gives that language's grammar.

    >>> load_grammar("car").name
    'car'
    """
    language = language and language_tag(language)
    if source == "car" and language not in (None, ENGLISH):
        source = shipped_car(language)
    path, text = read_grammar(source, encoding)
    language = language or header_locale(text, str(path)) or default_language
    return _from_text(text, path, None if path.parent == SHIPPED else encoding, None, language)


def read_grammar(source: str | Path, encoding: str | None = None) -> tuple[Path, str]:
    """The file that `source` names, and its text."""
    path = Path(source)
    if str(source) in shipped_grammars() and not (isinstance(source, Path) and path.is_file()):
        path, encoding = SHIPPED / f"{source}.jsgf", None
    elif not path.exists():
        raise InputError(
            f"{source}: no such grammar. Give a JSGF file, a text file with one command a line, "
            f"or a shipped name: {', '.join(shipped_grammars())}."
        )
    return path, read_grammar_text(path, encoding)


@collector_paused()
def grammar_from_text(
    text: str, name: str, library: Mapping[str, str], language: str | None = None
) -> Grammar:
    """Compile `text` as if it were the file `name`. No file is read: `library` has the texts that it may import.

    >>> grammar_from_text("grammar cab; public <stop> = stop here;", "cab.jsgf", {}).name
    'cab'
    """
    check_length(len(text), name)
    language = language_tag(language) if language else header_locale(text, name) or ENGLISH
    return _from_text(text, Path(name), None, library, language)


@collector_paused()
def grammar_from_commands(
    commands: Sequence[str], name: str = "commands", language: str = ENGLISH
) -> Grammar:
    """A grammar in which each command's intent is its text as typed.

    >>> grammar_from_commands(["Radio 4"]).finals
    {2: Final(cost=0.0, intent='Radio 4')}
    """
    if isinstance(commands, str):
        raise InputError(f"{name}: the commands are one string. Give a list of strings.")
    check_length(sum(map(len, commands)), name)
    return _from_lines(commands, name, name, language_tag(language))


def _from_text(
    text: str, path: Path, encoding: str | None, library: Mapping[str, str] | None, language: str
) -> Grammar:
    if not is_jsgf(text, path):
        return _from_lines(LIST_COMMENT.sub("", text).split("\n"), path.stem, str(path), language)
    from edge_asr.grammar.linking import link_jsgf  # only JSGF should pay for importing the parser

    file = link_jsgf(text, path, encoding, library, language)
    intents = [rule for rule in file.rules.values() if rule.public]
    if not intents:
        raise InputError(f"{path}: no rule is public. Put 'public' before each rule that is a command.")
    grammar = _compile(intents, file.name, str(path), file.language)
    warn_of_repeated_slots(intents)
    return grammar


def _from_lines(lines: Sequence[str], name: str, origin: str, language: str) -> Grammar:
    signs = UnspokenSigns(language)
    intents: dict[str, Rule] = {}
    for number, line in enumerate(lines, start=1):
        command, place = line.strip(), f"{origin}:{number}"
        if command:
            signs.check(command, place)
            intents.setdefault(command, Rule(command, True, Token(command), place))
    if not intents:
        raise InputError(f"{origin}: there are no commands. Write one on each line.")
    signs.warn("Spell out what should be said. For options and slots, write a JSGF grammar.")
    return _compile(list(intents.values()), name, origin, language)


def _compile(intents: list[Rule], name: str, origin: str, language: str) -> Grammar:
    return minimal_grammar(determinize(expand(intents, language), origin), name, origin)
