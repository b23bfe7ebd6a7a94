"""What is taken for what."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import kaldialign

from edge_asr.scoring.trials import Trial

# No spoken word has a bracket.
REJECTED, NOTHING, OTHER_SPEECH, ANOTHER = "(rejected)", "(nothing)", "(other speech)", "(another)"
MOST_ROWS = 20


@dataclass(frozen=True)
class Confusions:
    unit: str  # commands, words or slot values
    said: list[str]
    recognized: list[str]
    counts: list[list[int]]  # a row for each of `said`
    left_out: int  # rows, which had fewer errors than those shown


def confusions(trials: Sequence[Trial]) -> Confusions:
    """Of whole commands if they are few, and else of the words or slot values with the most errors."""
    commands = {trial.said for trial in trials if trial.is_command}
    whole = len(commands) <= MOST_ROWS and () not in commands
    pairs = Counter(pair for trial in trials for pair in _pairs(trial, whole))
    errors: Counter[str] = Counter()
    for (said, recognized), count in pairs.items():
        errors[said] += count * (said != recognized)
    named = [said for said, _ in errors.most_common() if said not in (NOTHING, OTHER_SPEECH)]
    shown = sorted(named[:MOST_ROWS])
    rows = shown + [said for said in (NOTHING, OTHER_SPEECH) if said in errors]

    strangers: Counter[str] = Counter()
    for (said, recognized), count in pairs.items():
        if said in rows and recognized not in (*shown, NOTHING, REJECTED):
            strangers[recognized] += count
    columns = shown + sorted(recognized for recognized, _ in strangers.most_common(MOST_ROWS // 2))
    cells: Counter[tuple[str, str]] = Counter()
    for (said, recognized), count in pairs.items():
        cells[said, recognized if recognized in (*columns, NOTHING, REJECTED) else ANOTHER] += count
    columns += [
        recognized
        for recognized in (ANOTHER, NOTHING, REJECTED)
        if any(cells[said, recognized] for said in rows)
    ]
    counts = [[cells[said, recognized] for recognized in columns] for said in rows]
    unit = "commands" if whole else "words" if any(commands) else "slot values"
    return Confusions(unit, rows, columns, counts, len(named) - len(shown))


def _pairs(trial: Trial, whole: bool) -> Iterator[tuple[str, str]]:
    if whole or not trial.is_command:
        yield (
            " ".join(trial.said) or OTHER_SPEECH,
            (" ".join(trial.guess) or NOTHING) if trial.accepted else REJECTED,
        )
    elif not trial.accepted:
        yield from ((word, REJECTED) for word in trial.said or (trial.slots or {}).values())
    elif trial.said:
        yield from kaldialign.align(trial.said, trial.guess, NOTHING)
    else:
        wanted, got = trial.slots or {}, trial.guessed_slots
        yield from ((wanted.get(name, NOTHING), got.get(name, NOTHING)) for name in {**wanted, **got})
