"""Which models the benchmarks measure, unless they are given others."""

import functools

from edge_asr import load_model
from edge_asr.model.storage import newest, shipped_models


def newest_models() -> list[str]:
    names = (newest("words-en"), newest("phones-en"), "phones-en-v2-large")
    return [name for name in names if name in shipped_models()]


@functools.cache
def has_whole_words(model: str) -> bool:
    return bool(load_model(model).words)
