"""What a JSGF tag asks for. The format leaves that open, and each engine has a notation of its own."""

import logging
import re
from typing import NamedTuple

_NAME = r"""["']?([\w.$-]+)["']?"""
_QUOTED = r""""[^"]*"|'[^']*'(?!\w)"""
# A separator counts only outside quotes and before another setting, so a value may hold one.
_SEPARATOR = re.compile(
    rf"""(?<=[=:])\s*(?:{_QUOTED})|(?P<gap>\s*[;,]\s*(?={_NAME}\s*(?:=|:(?!//)(?<!\d:)))|\s+(?=[\w.$-]+=))"""
)
_SETTING = re.compile(rf"{_NAME}\s*(?:=(?!=)|:(?!//))\s*(\S.*)", re.DOTALL)
_GSL_SETTING = re.compile(r"<([\w-]+)\s+([^<>]+)>")
_CONVERTER = re.compile(r"!(?:int|float|bool|lower|upper)\b")
_RULE_VALUE = re.compile(
    r"(?:rules|meta)\.(?:(?:latest|current)\(\)|([\w-]+))(?:\.text)?|\$\$|\$\.\$value|\$([^\W\d][\w-]*)"
)
_SCRIPT = re.compile(
    r"[\w$]\(.*\)|[-+*]=|==|=$|\bnew [A-Z]\w*(?:\(|$)|\b(?:rules|out)\.\w|^\d+,\d*$", re.DOTALL
)


class Setting(NamedTuple):
    """With no `value`, the slot gets what was said."""

    slot: str
    value: str | None = None


def parse_tag(text: str, rule: str | None, place: str) -> list[Setting]:
    """`rule` names the rule that the tag follows, if it follows one.

    >>> parse_tag("a=1; url=x?b=2", None, "")
    [Setting(slot='a', value='1'), Setting(slot='url', value='x?b=2')]
    """
    text = text.strip().rstrip("; \t\n")
    if text.startswith("<") and not _GSL_SETTING.sub("", text).strip():
        statements = [f"{slot}={value}" for slot, value in _GSL_SETTING.findall(text)]
    else:
        statements = _SEPARATOR.sub(lambda found: "\0" if found["gap"] else found[0], text).split("\0")
    return [_setting(statement, rule, place) for statement in statements if statement]


def _setting(statement: str, rule: str | None, place: str) -> Setting:
    statement = _CONVERTER.sub("", statement) if not statement.endswith(('"', "'")) else statement
    match = None if re.fullmatch(r"[\d:]+", statement) else _SETTING.fullmatch(statement)
    slot, value = (match[1], match[2].strip()) if match else (statement, None)
    if value and re.fullmatch(_QUOTED, value):
        return Setting(slot, value[1:-1])
    reference = _RULE_VALUE.fullmatch(value or "")
    if reference and rule and (reference[1] or reference[2]) in (None, rule.rpartition(".")[2]):
        return Setting(slot)
    if reference or _SCRIPT.search(statement if value is None else value):
        logging.getLogger(__name__).warning(
            "%s: {%s} looks like a script, which is never run, so it is taken as plain text. "
            "Write {slot} after the words that fill it, or {slot=value}.",
            place,
            statement,
        )
    return Setting(slot, value and value.strip("\"'"))
