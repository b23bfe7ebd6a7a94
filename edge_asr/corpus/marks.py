"""Transcribers' marks for noises, silence and unclear speech. They are not words."""

import re

_SOUNDS = (
    "applause|background noise|beep|breaths?|breathing|click|coughs?|coughing|crosstalk|inaudible|laughs?|"
    "laughing|laughter|lipsmack|music|noises?|pause|sighs?|silence|smack|sneezes?|static|unintelligible"
)
# Notation that wraps words which were said.
_AROUND_WORDS = re.compile(
    r"""
      \[laughter-(?P<laughed>[^][\s]+)\]              # Switchboard
    | \[[^][\s/]+/(?P<meant>[^][\s/]+)\]              # Switchboard: [lemguini/linguini]
    | \[\w+\ :\ (?P<slurp>[^][]+)\]                   # SLURP: [time : five am]
    | \[(?P<rasa>[^][]+)\](?:\([^()]*\)|\{[^{}]*\})   # Rasa: [Berlin](city)
    | (?<!\S)\+(?P<misread>[^\W\d_]*[a-z]\w*)\+(?!\S) # HUB4; in capitals it is a Sphinx noise
    """,
    re.VERBOSE,
)
_MARK = re.compile(
    rf"""
      (?<!\S)(?:-?\w+\[[\w']+\]-|-\[[\w']+\][\w']+-?)(?!\S)   # a word broken off: th[e]-
    | \[[^][]*\] | <[^<>\s][^<>]*> | \{{[^{{}}]*\}}
    | \+\+[\w-]+\+\+ | \(\(|\)\) | [♪♫]
    | (?<=[^\W\d_])(?:\(\d\d?\)|_1)(?!\S)                     # the number of a pronunciation
    | (?i:[(*]+(?:{_SOUNDS})[)*]+) | \(%[^\W\d_]+\)
    | (?<!\S)(?:
          (?:[!%]|&=)[^\W\d_][\w:-]* | \+[A-Z_]+\+ | SIL | SPN | NSN | \*+
        | (?i:_+(?:sil|silence|unk|unknown|noise|background_noise)_* | \#(?:ah|eh|er|hm|mm|uh|um)m?)
      )(?=[.,?]?(?!\S))
    """,
    re.VERBOSE,
)


def without_marks(transcript: str) -> str:
    """What was said, with the marks of Kaldi, CMU Sphinx, the LDC's corpora and subtitles left out.

    >>> without_marks("<s> ++UM++ open [noise] the ((window)) !SIL </s>")
    'open the window'
    """
    text = _AROUND_WORDS.sub(lambda match: match[match.lastgroup or 0], transcript)
    words = _MARK.sub(" ", text).split()
    # HTK's labels. In other places they may be words: "sil" is Turkish for "delete".
    if len(words) > 1 and words[0] == words[-1] == "sil":
        words = [word for word in words if word not in ("sil", "sp")]
    return transcript if words == transcript.split() else " ".join(words)
