"""The classes of phones that a decision tree may ask about."""

import numpy as np

from edge_asr.arrays import Indices
from edge_asr.lexicon.borrowing import nearest_english

CLASSES = {
    "vowel": "AA AE AH AO AW AY EH ER EY IH IY OW OY UH UW",
    "front vowel": "AE EH EY IH IY",
    "central vowel": "AH ER",
    "back vowel": "AA AO OW UH UW",
    "high vowel": "IH IY UH UW",
    "mid vowel": "AH EH ER EY OW",
    "low vowel": "AA AE AO AW AY",
    "diphthong": "AW AY EY OW OY",
    "ends high and front": "AY EY IY OY Y",
    "begins high and front": "IH IY Y",
    "ends rounded": "AW OW UW W",
    "rounded": "AO OW OY UH UW W",
    "rhotic": "ER R",
    "approximant": "L R W Y",
    "liquid": "ER L R",
    "dark": "L OW W",
    "nasal": "M N NG",
    "stop": "B D G K P T",
    "voiced stop": "B D G",
    "voiceless stop": "K P T",
    "closure": "B CH D G JH K P T pause",
    "fricative": "DH F HH S SH TH V Z ZH",
    "weak fricative": "DH F TH V",
    "sibilant": "CH JH S SH Z ZH",
    "alveolar fricative": "S Z",
    "postalveolar": "CH JH SH ZH",
    "labial": "B F M P V W",
    "bilabial": "B M P",
    "labiodental": "F V",
    "dental": "DH TH",
    "alveolar": "D L N S T Z",
    "alveolar closure": "D N T",
    "coronal": "CH D DH JH N S SH T TH Z ZH",
    "velar": "G K NG",
    "voiceless": "CH F HH K P S SH T TH pause",
    "voiced obstruent": "B D DH G JH V Z ZH",
    "obstruent": "B CH D DH F G HH JH K P S SH T TH V Z ZH pause",
}


def phonetic_questions(phones: tuple[str, ...], language: str) -> Indices:
    """A row for each class and for each single neighbour, with 1 for its members.

    A phone of another set is in the classes of the English phone that is nearest to it, if there is one.
    """
    names = (*(nearest_english(phone, language) for phone in phones), "pause")
    classes = [[name in members.split() for name in names] for members in CLASSES.values()]
    return np.vstack([classes, np.eye(len(names))]).astype(np.int32)
