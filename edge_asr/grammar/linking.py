"""Following a JSGF file's imports, and linking each reference to its rule."""

import difflib
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from edge_asr.errors import InputError
from edge_asr.grammar.builtin_rules import builtin_rule
from edge_asr.grammar.files import JSGF_SUFFIXES, SHIPPED, header_locale, read_grammar_text
from edge_asr.grammar.jsgf import GrammarFile, parse_jsgf
from edge_asr.grammar.syntax import Expression, Reference, Rule
from edge_asr.lexicon.languages import ENGLISH

_BUILTIN = "builtin"


def link_jsgf(
    text: str,
    path: Path,
    encoding: str | None,
    library: Mapping[str, str] | None = None,
    language: str = ENGLISH,
) -> GrammarFile:
    """Parse `text`, the content of `path`, with every grammar that it draws on.

    Given a `library` of grammars' texts by name, it draws on those alone, and reads no file.
    """
    main = parse_jsgf(text, str(path), language)
    _Linker(main, path, encoding, library).link_all()
    return main


def imported_texts(text: str, path: Path, encoding: str | None) -> dict[str, str]:
    """The library that `text` needs. If it has an error, all that was found up to there."""
    linker = None
    with suppress(InputError):
        linker = _Linker(
            parse_jsgf(text, str(path), header_locale(text, str(path)) or ENGLISH), path, encoding, None
        )
        linker.link_all()
    return linker.texts if linker else {}


class _Linker:
    def __init__(
        self, main: GrammarFile, path: Path, encoding: str | None, library: Mapping[str, str] | None
    ) -> None:
        self.encoding, self.library, self.language = encoding, library, main.language
        self.texts: dict[str, str] = {}  # of the files that were read, by the name that asked for each
        self.by_name = {main.name: main}
        self.by_path = {path.resolve(): main}
        self.unlinked = [main]
        self.builtins: dict[str, Expression | None] = {}
        # com.acme.radio may lie in com/acme/, and then its neighbours are named from two folders up.
        package = tuple(main.name.split(".")[:-1])
        in_package = package and path.resolve().parent.parts[-len(package) :] == package
        self.folders = [path.parent, *([path.resolve().parents[len(package)]] if in_package else []), SHIPPED]

    def link_all(self) -> None:
        while self.unlinked:
            self.link(self.unlinked.pop())

    def link(self, file: GrammarFile) -> None:
        imported: dict[str, dict[Rule, str]] = {}  # by simple name: the rules, and the grammar of each
        for statement in file.imports:
            grammar, _, name = statement.name.rpartition(".")
            if not grammar:
                raise InputError(
                    f"{statement.place}: an import names a grammar and a rule. Write <{name}.*>."
                )
            if grammar == _BUILTIN:
                continue
            source = self._grammar(grammar, statement)
            rules = source.rules.values() if name == "*" else [_public_rule(source, name, statement)]
            for rule in rules:
                if rule.public:
                    imported.setdefault(rule.name, {})[rule] = grammar
        for reference in file.references:
            reference.body = self._body(reference, file, imported)

    def _body(
        self, reference: Reference, file: GrammarFile, imported: dict[str, dict[Rule, str]]
    ) -> Expression:
        grammar, name = _split(reference.name)
        if name in file.rules and grammar in ("", file.name, _simple(file.name)):
            return file.rules[name].body
        candidates = {
            rule: source
            for rule, source in imported.get(name, {}).items()
            if grammar in ("", source, _simple(source))
        }
        if len(candidates) > 1:
            options = " or ".join(f"<{source}.{name}>" for source in candidates.values())
            raise InputError(
                f"{reference.place}: <{reference.name}> is imported more than once. Write {options}."
            )
        if candidates:
            return next(iter(candidates)).body
        if grammar not in ("", _BUILTIN):
            return _public_rule(self._grammar(grammar, reference), name, reference).body
        if name not in self.builtins:
            self.builtins[name] = builtin_rule(name, reference.place, self.language)
        if body := self.builtins[name]:
            reference.is_number = not name.startswith("digits")
            return body
        remedy = _suggestion(name, [*file.rules, *imported]) or "Define it or import it."
        raise InputError(f"{reference.place}: there is no rule <{reference.name}>. {remedy}")

    def _grammar(self, name: str, wanted_by: Reference) -> GrammarFile:
        if name not in self.by_name and self.library is not None:
            if name not in self.library:
                raise InputError(
                    f"{wanted_by.place}: the grammar '{name}' cannot be imported here, where no file is read. "
                    f"Paste its rules in, or import one of: {', '.join(self.library)}."
                )
            self.by_name[name] = parse_jsgf(self.library[name], name, self.language)
            self.unlinked.append(self.by_name[name])
        if name not in self.by_name:
            path = self._find(name, wanted_by)
            self.texts[name] = read_grammar_text(path, self.encoding)
            if path.resolve() not in self.by_path:
                self.by_path[path.resolve()] = parse_jsgf(self.texts[name], str(path), self.language)
                self.unlinked.append(self.by_path[path.resolve()])
            self.by_name[name] = self.by_path[path.resolve()]
        return self.by_name[name]

    def _find(self, name: str, wanted_by: Reference) -> Path:
        if len(name) > 200 or not re.fullmatch(r"[\w$-]+(\.[\w$-]+)*", name):
            raise InputError(f"{wanted_by.place}: '{name}' is no grammar's name. Use words joined by dots.")
        for folder in self.folders:
            for stem in (name.replace(".", "/"), name, _simple(name)):
                for suffix in JSGF_SUFFIXES:
                    if (path := folder / (stem + suffix)).is_file():
                        return path
        raise InputError(
            f"{wanted_by.place}: cannot find the grammar '{name}'. "
            f"Save it as {self.folders[0] / _simple(name)}{JSGF_SUFFIXES[0]}."
        )


def _split(reference: str) -> tuple[str, str]:
    """The grammar, if any, and the rule. A dot among a built-in rule's arguments divides nothing."""
    head, bracket, arguments = reference.partition("(")
    grammar, _, name = head.rpartition(".")
    return grammar, name + bracket + arguments


def _simple(grammar: str) -> str:
    return grammar.rpartition(".")[2]


def _public_rule(file: GrammarFile, name: str, wanted_by: Reference) -> Rule:
    rule = file.rules.get(name)
    if rule is None:
        remedy = _suggestion(name, list(file.rules)) or "Define it there."
        raise InputError(f"{wanted_by.place}: the grammar '{file.name}' has no rule <{name}>. {remedy}")
    if not rule.public:
        raise InputError(f"{wanted_by.place}: <{name}> is private. Mark it 'public' at {rule.place}.")
    return rule


def _suggestion(name: str, known: list[str]) -> str:
    return "".join(f"Did you mean <{close}>?" for close in difflib.get_close_matches(name, known, n=1))
