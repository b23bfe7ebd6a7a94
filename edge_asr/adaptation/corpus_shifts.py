"""How far a corpus moves each mean: supervised MLLR and MAP, and how much of that holds for other words."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import lsq_linear

from edge_asr.adaptation.frames import is_density
from edge_asr.adaptation.mllr_map import Evidence, map_shifts, mllr_shifts
from edge_asr.arrays import Doubles, Floats
from edge_asr.graph.graph import SILENCE
from edge_asr.model.gaussians import Gaussians

MLLR_PRIOR_SHARE = 0.1  # of the corpus: it settles what the corpus's words leave open


def corpus_shifts(centres: Floats, evidence: Evidence, alpha: float, caution: float = 0.0) -> Doubles:
    """MLLR and then MAP at speed `alpha` (Fischer & Stahl).

    With `caution`, MLLR holds back the more, the more Gaussians the corpus never reaches.
    """
    unheard = np.mean(evidence.counts < 1)
    prior = (MLLR_PRIOR_SHARE + caution * unheard**2) * evidence.counts.sum()
    return map_shifts(mllr_shifts(centres, evidence, prior), evidence, alpha)


def general_shifts(gaussians: Gaussians, groups: Sequence[Evidence], alpha: float) -> Doubles:
    """The part of `corpus_shifts` that also suits words that the corpus lacks.

    A phone that is heard in few words differs from its average because of those words, and not only because
    of the car. Moving it all the way harms every other word. So each of the `groups`, which have no sentence
    in common, is left out in turn. MLLR's move and MAP's are each scaled, by 0 to 1, to what best predicts
    the residuals of the group that was left out. A GMM's are also scaled by the share of its states that the
    corpus reaches.
    """
    centres, speech = gaussians.centres, gaussians.owners != SILENCE

    def moves(evidence: Sequence[Evidence]) -> Doubles:
        total = sum(evidence, Evidence.none(centres))
        mllr = corpus_shifts(centres, total, 0)
        return np.stack([mllr, map_shifts(mllr, total, alpha) - mllr], axis=-1)

    predictions, residuals = [], []
    for number, group in enumerate(groups):
        seen = speech & (group.counts > 0)
        counts = group.counts[seen, None]
        weights = np.sqrt(counts * gaussians.precisions[seen])
        others = [*groups[:number], *groups[number + 1 :]]
        predictions.append((moves(others)[seen] * weights[..., None]).reshape(-1, 2))
        residuals.append((group.sums[seen] / counts * weights).ravel())
    scales = lsq_linear(np.vstack(predictions), np.hstack(residuals), (0, 1), method="bvls").x
    whole = moves(groups)
    if not is_density(gaussians):  # a network has learnt to tell silence from speech in any noise already
        return np.where(speech[:, None], whole @ scales, 0.0)
    # In a GMM, a state that is fitted to the car outscores those that are not, and takes their words.
    heard = np.bincount(gaussians.owners, np.sum([group.counts for group in groups], axis=0))
    coverage = np.mean(heard[SILENCE + 1 :] >= 1)
    return np.where(speech[:, None], coverage * (whole @ scales), whole.sum(-1))
