"""Growing the decision trees that tie the states of triphones."""

import heapq
from dataclasses import dataclass

import numpy as np

from edge_asr.arrays import Doubles, Indices
from edge_asr.lexicon.languages import ENGLISH
from edge_asr.lexicon.phones import MOST_PHONES, PHONES
from edge_asr.model.tying import LEFT, PAUSE, RIGHT, Reach, Tree
from edge_asr.training.gmm.observations import Alignment
from edge_asr.training.gmm.passes import Part
from edge_asr.training.gmm.questions import phonetic_questions
from edge_asr.training.gmm.statistics import VARIANCE_FLOOR
from edge_asr.training.recipe import TreeOptions


@dataclass(frozen=True)
class ContextStatistics:
    """One Gaussian's statistics for each state of a phone between each pair of neighbours. They add up."""

    contexts: Indices  # (n, 3): the left neighbour, the right one, and the monophone state less one
    moments: Doubles  # (n, 1 + 2d): the count, the sums and the squares

    @classmethod
    def summed(cls, contexts: np.ndarray, moments: np.ndarray) -> "ContextStatistics":
        keys = contexts @ (MOST_PHONES + 1) ** np.arange(3)
        _, examples, rows = np.unique(keys, return_index=True, return_inverse=True)
        sums = [np.bincount(rows, column, len(examples)) for column in moments.T]
        return cls(contexts[examples], np.stack(sums, axis=1))

    def __add__(self, other: "ContextStatistics") -> "ContextStatistics":
        return self.summed(
            np.vstack([self.contexts, other.contexts]), np.vstack([self.moments, other.moments])
        )


def neighbours(
    alignment: Alignment, clip_begins: Indices, phone_states: int, reach: Reach, pause: int = PAUSE
) -> Indices:
    """(steps, 2): the phones before and after that of each step of an alignment with monophone states."""
    states = alignment.states
    breaks = np.zeros(len(states) + 1, bool)
    breaks[clip_begins] = True
    changes = (np.diff(states, prepend=-2) != 0) & ((states <= 0) | ((states - 1) % phone_states == 0))
    begins = changes | alignment.begins | breaks[:-1]
    phones = np.where(states > 0, (states - 1) // phone_states, pause)[begins]
    cut, word_edge = breaks[:-1][begins], alignment.begins[begins]
    left = np.where(cut | (word_edge & (reach == "word")), pause, np.roll(phones, 1))
    right = np.roll(np.where(cut | (word_edge & (reach != "both")), pause, phones), -1)
    return np.stack([left, right], axis=1)[np.cumsum(begins) - 1].astype(np.int32)


def gather_contexts(phone_states: int, reach: Reach, pause: int, part: Part) -> ContextStatistics:
    rows, origins = part.observed.load()
    alignment = part.alignment()
    states = alignment.labels(origins)
    rows, origins, states = rows[states > 0], origins[states > 0], states[states > 0]
    around = neighbours(alignment, _clip_begins(part), phone_states, reach, pause)[origins]
    moments = np.asfortranarray(np.hstack([np.ones((len(rows), 1), np.float32), rows, rows**2]))
    return ContextStatistics.summed(np.column_stack([around, states - 1]), moments)


def tied(tree: Tree, part: Part) -> Alignment:
    """With the tree's states in place of the monophones'."""
    alignment = part.alignment()
    states, size = alignment.states, tree.roots.shape[1]
    left, right = neighbours(alignment, _clip_begins(part), size, tree.reach, tree.pause).T
    phone, place = np.divmod(np.maximum(states - 1, 0), size)
    states = np.where(states > 0, tree.table[left, phone, right, place], states)
    return Alignment(states, alignment.begins)


def grow_tree(
    statistics: ContextStatistics,
    phone_states: int,
    options: TreeOptions,
    phones: tuple[str, ...] = PHONES,
    language: str = ENGLISH,
) -> Tree:
    """Split whichever leaf gains the most likelihood, until there are enough or none can be split."""
    questions, contexts = phonetic_questions(phones, language), statistics.contexts
    floor = VARIANCE_FLOOR * _variances(statistics.moments.sum(0)) + 1e-8
    roots = len(phones) * phone_states
    # `branches` holds the roots and then each node's yes and no; a leaf is known by its place in it.
    branches = [-1] * roots
    members = {root: np.flatnonzero(contexts[:, 2] == root) for root in range(roots)}
    asked: list[tuple[int, int]] = []
    splits: list[tuple[float, int, int, int]] = []

    def consider(leaf: int) -> None:
        for side in (LEFT, RIGHT):
            by_neighbour = (
                np.eye(len(phones) + 1)[contexts[members[leaf], side]].T @ statistics.moments[members[leaf]]
            )
            yes, everything = questions @ by_neighbour, by_neighbour.sum(0)
            gains = _fit(yes, floor) + _fit(everything - yes, floor) - _fit(everything, floor)
            gains[np.minimum(yes[:, 0], everything[0] - yes[:, 0]) < options.fewest_steps] = 0
            if gains.max() > 0:
                heapq.heappush(splits, (-float(gains.max()), leaf, side, int(gains.argmax())))

    for root in range(roots):
        consider(root)
    while splits and len(members) < options.leaves:
        _, leaf, side, question = heapq.heappop(splits)
        if leaf not in members:
            continue
        own = members.pop(leaf)
        branches[leaf] = len(asked)
        asked.append((side, question))
        for answer in (1, 0):
            members[len(branches)] = own[questions[question, contexts[own, side]] == answer]
            consider(len(branches))
            branches.append(-1)
    for state, leaf in enumerate(sorted(members), 1):
        branches[leaf] = ~state
    sides, chosen = np.array(asked, np.int32).reshape(-1, 2).T
    table = np.array(branches, np.int32)
    nodes = np.column_stack([sides, table[roots:].reshape(-1, 2)])
    return Tree(options.reach, table[:roots].reshape(-1, phone_states), nodes, questions[chosen], phones)


def _clip_begins(part: Part) -> Indices:
    return part.observed.first[: len(part.observed.shard.clips)]


def _variances(moments: Doubles) -> Doubles:
    sums, squares = np.split(moments[..., 1:] / np.maximum(moments[..., :1], 1), 2, axis=-1)
    return squares - sums**2


def _fit(moments: Doubles, floor: Doubles) -> Doubles:
    """The log likelihood under one Gaussian, less what no split changes."""
    return -0.5 * moments[..., 0] * np.log(np.maximum(_variances(moments), floor)).sum(-1)
