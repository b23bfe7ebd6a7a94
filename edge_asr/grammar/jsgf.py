"""Parsing one file of the Java Speech Grammar Format, version 1.0."""

import math
import re
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import lark

from edge_asr.errors import InputError
from edge_asr.grammar.limits import MAX_DEPTH
from edge_asr.grammar.signs import UnspokenSigns
from edge_asr.grammar.spoken import spoken_variants
from edge_asr.grammar.syntax import (
    NULL,
    VOID,
    Choice,
    Expression,
    Reference,
    Repeat,
    Rule,
    Tagged,
    Token,
    choice,
    optional,
    series,
)
from edge_asr.grammar.tags import parse_tag
from edge_asr.lexicon.languages import ENGLISH

_SYNTAX = r"""
start: [HEADER] _GRAMMAR GRAMMAR_NAME _END (import_ | rule)*
import_: _IMPORT RULE_NAME _END
rule: [PUBLIC] RULE_NAME _EQUALS alternatives _END
alternatives: alternative (_BAR alternative)*
alternative: [WEIGHT] item+
?item: WORD                             -> word
    | QUOTED                            -> quoted
    | RULE_NAME                         -> reference
    | _OPEN alternatives _CLOSE
    | _OPEN_SQUARE alternatives _CLOSE_SQUARE -> optional
    | item _STAR                        -> any_times
    | item _PLUS                        -> repeat
    | item TAG                          -> tagged

HEADER: /#JSGF[^;\n]*;/i
GRAMMAR_NAME: /[\w$.-]+/
RULE_NAME: /<[^<>\n]+>/
WORD: /[^\s;=|*+<>()\[\]{}\/"]+(\/\w[^\s;=|*+<>()\[\]{}\/"]*)*/
QUOTED: /"(\\.|[^"\\\n])*"/
TAG: /\{(\\.|[^}\\])*\}/s
WEIGHT: /\/[^\/*\n][^\/\n]*\//
PUBLIC: "public"
_GRAMMAR: "grammar"
_IMPORT: "import"
_END: ";"
_EQUALS: "="
_BAR: "|"
_STAR: "*"
_PLUS: "+"
_OPEN: "("
_CLOSE: ")"
_OPEN_SQUARE: "["
_CLOSE_SQUARE: "]"
%ignore /\s+|\/\/[^\n]*|\/\*.*?\*\//s
"""

_EXPECTED = {
    "_GRAMMAR": "'grammar NAME;'",
    "GRAMMAR_NAME": "the grammar's name",
    "WORD": "a word",
    "RULE_NAME": "a <rule>",
    "PUBLIC": "'public'",
    "_EQUALS": "'='",
    "_BAR": "'|'",
    "_CLOSE": "')'",
    "_CLOSE_SQUARE": "']'",
    "_END": "';'",
}
_UNCLOSED = {"/*": "*/", '"': '"', "{": "}", "<": ">", "/": "/"}
_PUNCTUATION = re.compile(r"[-–—.,!?:…¡¿]+")
# What other engines' grammars mean by a word. Said as it stands, it would be a wrong command.
_FOREIGN_WORDS = (
    (re.compile(r"(-?\d+)\.\.(-?\d+)(,\d+)?"), r"is a range. Write <integer(\1,\2)>"),
    (re.compile(r"\$([^\W\d][\w/.-]*)"), r"names a rule or a list. Write <\1>, or quote it"),
    (re.compile(r":(.+)"), r"gives a value. Write {slot=\1}"),
    (re.compile(r"![a-z]+"), "is a directive of another engine. Remove it"),
    (
        re.compile(r"(?![a-z])\w*[^\W\d]\w*:[^\W\d].*"),
        "may be words and their value. Quote it, or write {slot=value}",
    ),
)
_SUBSTITUTION = re.compile(r"([^\W\d][^:]*):([^:]+)")
_NESTING = {"_OPEN": 1, "_OPEN_SQUARE": 1, "_CLOSE": -1, "_CLOSE_SQUARE": -1}


@dataclass
class GrammarFile:
    """A parsed file, whose references are not yet linked."""

    name: str = ""
    language: str = ENGLISH
    rules: dict[str, Rule] = field(default_factory=dict)
    imports: list[Reference] = field(default_factory=list)
    references: list[Reference] = field(default_factory=list)


def parse_jsgf(text: str, origin: str, language: str = ENGLISH) -> GrammarFile:
    """Errors name the place as `origin:line:column`."""
    parser = _parser().parse_interactive(text)
    depth = 0
    token = None
    try:
        for token in parser.iter_parse():
            depth += _NESTING.get(token.type, 0)
            if depth > MAX_DEPTH:
                raise InputError(
                    f"{origin}:{token.line}:{token.column}: brackets are nested more than {MAX_DEPTH} deep. "
                    "Flatten the rule."
                )
        tree = parser.feed_eof(token)
    except lark.UnexpectedInput as error:
        raise _syntax_error(error, parser.accepts(), text, origin) from None
    return _Builder(origin, language).transform(tree)


@cache
def _parser() -> lark.Lark:
    return lark.Lark(_SYNTAX, parser="lalr")


def _syntax_error(error: lark.UnexpectedInput, accepted: set[str], text: str, origin: str) -> InputError:
    names = [name for terminal, name in _EXPECTED.items() if terminal in accepted]
    expected = " or ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))
    if isinstance(error, lark.UnexpectedToken) and error.token.type == "$END":
        lines = text.rstrip().split("\n")
        return InputError(
            f"{origin}:{len(lines)}:{len(lines[-1]) + 1}: the file ends too soon. Add {expected}."
        )
    place = f"{origin}:{error.line}:{error.column}"
    rest = text[error.pos_in_stream or 0 :]
    if isinstance(error, lark.UnexpectedCharacters):
        for opening, closing in _UNCLOSED.items():
            if rest.startswith(opening):
                return InputError(f"{place}: this {opening} is never closed. Close it with {closing}.")
    found = rest.split(maxsplit=1)[0][:30]
    if found.startswith("=") and "_END" in accepted:
        return InputError(f"{place}: '=' inside a rule. End the rule before this one with ';'.")
    return InputError(f"{place}: '{found}' cannot stand here. Write {expected}.")


def _unescaped(token: lark.Token) -> str:
    return re.sub(r'\\([\\"{}])', r"\1", token[1:-1])


@lark.v_args(inline=True)
class _Builder(lark.visitors.Transformer_NonRecursive[lark.Token, GrammarFile]):
    """One method for each rule of `_SYNTAX`."""

    def __init__(self, origin: str, language: str) -> None:
        super().__init__(visit_tokens=False)
        self.origin = origin
        self.file = GrammarFile(language=language)
        self.signs = UnspokenSigns(language)
        self.punctuation: dict[Expression, lark.Token] = {}

    def transform(self, tree: lark.Tree[lark.Token]) -> GrammarFile:
        try:
            return super().transform(tree)
        except lark.exceptions.VisitError as error:
            raise error.orig_exc from None

    def _place(self, token: lark.Token) -> str:
        return f"{self.origin}:{token.line}:{token.column}"

    def start(self, header: lark.Token | None, name: lark.Token, *_: Any) -> GrammarFile:
        if header and not re.match(r"#JSGF\s+V?1\.0\b", header, re.IGNORECASE):
            raise InputError(f"{self._place(header)}: only JSGF 1.0 is known. Start with '#JSGF V1.0;'.")
        self.file.name = str(name)
        self.signs.warn("Spell out what should be said.")
        return self.file

    def import_(self, name: lark.Token) -> None:
        self.file.imports.append(Reference(name[1:-1].strip(), self._place(name), VOID))

    def rule(self, public: lark.Token | None, token: lark.Token, body: Expression) -> None:
        name, place = token[1:-1].strip(), self._place(token)
        if name in ("NULL", "VOID", "") or "." in name:
            raise InputError(f"{place}: a rule cannot be named <{name}>. Avoid dots, NULL and VOID.")
        if earlier := self.file.rules.get(name):
            raise InputError(
                f"{place}: <{name}> is already defined at {earlier.place}. Join the two with '|'."
            )
        self.file.rules[name] = Rule(name, public is not None, body, place)

    def alternatives(self, *options: tuple[lark.Token | None, Expression]) -> Expression:
        items = tuple(item for _, item in options)
        typed = [weight for weight, _ in options if weight is not None]
        if not typed:
            return choice(*items)
        if len(typed) < len(items):
            raise InputError(f"{self._place(typed[0])}: only some alternatives have a weight. Give each one.")
        weights = tuple(map(self._weight, typed))
        if not any(weights):
            raise InputError(f"{self._place(typed[0])}: every weight is zero. Make at least one positive.")
        return Choice(items, weights)

    def _weight(self, token: lark.Token) -> float:
        try:
            weight = float(token[1:-1].strip().rstrip("fFdD"))  # Java's suffixes
        except ValueError:
            weight = math.nan
        if not 0 <= weight < math.inf:
            raise InputError(
                f"{self._place(token)}: {token} is no weight. Write a number from 0 up, as in /2.5/."
            )
        return weight

    def alternative(
        self, weight: lark.Token | None, *items: Expression
    ) -> tuple[lark.Token | None, Expression]:
        kept: list[Expression] = []
        for item in items:
            if item in self.punctuation:
                if len(items) > 1 and not (item is items[-1] and self.punctuation[item] == "-"):
                    continue
                self._said(self.punctuation[item], self.punctuation[item])
            if kept and (joined := self._amount_with_unit(kept[-1], item)):
                kept[-1] = joined
            else:
                kept.append(item)
        return weight, series(*kept)

    def _amount_with_unit(self, first: Expression, second: Expression) -> Token | None:
        """Two words that are said as one piece, such as `1 km` and `2 1/2`."""
        if isinstance(first, Token) and isinstance(second, Token) and first.text[-1].isnumeric():
            texts = (first.text, second.text, f"{first.text} {second.text}")
            *apart, together = (len(spoken_variants(text, self.file.language)) for text in texts)
            if together < sum(apart) and first.written is None and second.written is None:
                return Token(texts[2])
        return None

    def word(self, token: lark.Token) -> Expression:
        if _PUNCTUATION.fullmatch(token):  # whether it may stand here depends on its neighbours
            self.punctuation[mark := Token(str(token))] = token
            return mark
        text = token.rstrip(",!?:")
        if text.isalpha():
            return Token(text)
        for pattern, complaint in _FOREIGN_WORDS:
            if match := pattern.fullmatch(text):
                raise InputError(f"{self._place(token)}: '{text}' {match.expand(complaint)}.")
        if substitution := _SUBSTITUTION.fullmatch(text):  # Rhasspy's three:3
            return Token(self._said(substitution[1], token), substitution[2])
        return Token(self._said(text, token))

    def quoted(self, token: lark.Token) -> Expression:
        return Token(self._said(_unescaped(token).strip(), token))

    def _said(self, text: str, token: lark.Token) -> str:
        self.signs.check(text, self._place(token))
        return text

    def reference(self, token: lark.Token) -> Expression:
        name = token[1:-1].strip()
        if name in ("NULL", "VOID"):
            return NULL if name == "NULL" else VOID
        self.file.references.append(Reference(name, self._place(token), VOID))
        return self.file.references[-1]

    def optional(self, item: Expression) -> Expression:
        return optional(item)

    def any_times(self, item: Expression) -> Expression:
        return optional(Repeat(item))

    def repeat(self, item: Expression) -> Expression:
        return Repeat(item)

    def tagged(self, item: Expression, tag: lark.Token) -> Expression:
        if item in self.punctuation:
            self._said(self.punctuation[item], self.punctuation[item])
        rule = item.name if isinstance(item, Reference) else None
        for slot, value in parse_tag(_unescaped(tag), rule, self._place(tag)):
            item = Tagged(item, slot, value, self._place(tag))
        return item
