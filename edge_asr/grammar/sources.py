"""Where grammars come from: a shipped name, a JSGF file, or a list of commands."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from edge_asr.errors import InputError
from edge_asr.grammar.collector import collector_paused
from edge_asr.grammar.determinize import determinize
from edge_asr.grammar.expansion import expand
from edge_asr.grammar.files import LIST_COMMENT, SHIPPED, check_length, is_jsgf, read_grammar_text
from edge_asr.grammar.minimize import minimal_grammar
from edge_asr.grammar.spoken import has_words
from edge_asr.grammar.syntax import Rule, Token
from edge_asr.grammar.words import Grammar


def shipped_grammars() -> list[str]:
    return sorted(path.stem for path in SHIPPED.glob("*.jsgf"))


@collector_paused()
def load_grammar(source: str | Path, encoding: str | None = None) -> Grammar:
    """Compile a shipped grammar, a JSGF file, or a text file with one command a line.

    >>> load_grammar("car").name
    'car'
    """
    path, text = read_grammar(source, encoding)
    return _from_text(text, path, None if path.parent == SHIPPED else encoding, None)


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
def grammar_from_text(text: str, name: str, library: Mapping[str, str]) -> Grammar:
    """Compile `text` as if it were the file `name`. No file is read: `library` has the texts that it may import.

    >>> grammar_from_text("grammar cab; public <stop> = stop here;", "cab.jsgf", {}).name
    'cab'
    """
    check_length(len(text), name)
    return _from_text(text, Path(name), None, library)


@collector_paused()
def grammar_from_commands(commands: Sequence[str], name: str = "commands") -> Grammar:
    """A grammar in which each command's intent is its text as typed.

    >>> grammar_from_commands(["Radio 4"]).finals
    {2: Final(cost=0.0, intent='Radio 4')}
    """
    if isinstance(commands, str):
        raise InputError(f"{name}: the commands are one string. Give a list of strings.")
    check_length(sum(map(len, commands)), name)
    return _from_lines(commands, name, name)


def _from_text(text: str, path: Path, encoding: str | None, library: Mapping[str, str] | None) -> Grammar:
    if not is_jsgf(text, path):
        return _from_lines(LIST_COMMENT.sub("", text).split("\n"), path.stem, str(path))
    from edge_asr.grammar.linking import link_jsgf  # only JSGF should pay for importing the parser

    file = link_jsgf(text, path, encoding, library)
    intents = [rule for rule in file.rules.values() if rule.public]
    if not intents:
        raise InputError(f"{path}: no rule is public. Put 'public' before each rule that is a command.")
    return _compile(intents, file.name, str(path))


def _from_lines(lines: Sequence[str], name: str, origin: str) -> Grammar:
    intents: dict[str, Rule] = {}
    for number, line in enumerate(lines, start=1):
        command, place = line.strip(), f"{origin}:{number}"
        if command and not has_words(command):
            raise InputError(f"{place}: '{command}' has no word to say. Spell it out or remove it.")
        if command:
            intents.setdefault(command, Rule(command, True, Token(command), place))
    if not intents:
        raise InputError(f"{origin}: there are no commands. Write one on each line.")
    return _compile(list(intents.values()), name, origin)


def _compile(intents: list[Rule], name: str, origin: str) -> Grammar:
    return minimal_grammar(determinize(expand(intents), origin), name, origin)
