from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("needs the real recordings in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def voices():
    """For each unseen synthetic voice, its (text, PCM) pairs in road noise."""
    from edge_asr_cli.demo_corpus import noisy_test_drives

    return [[(utterance.text, pcm) for utterance, pcm in drive] for drive in noisy_test_drives(16000)]


@pytest.fixture(scope="session")
def said(voices):
    """The first voice's last take of each demo command."""
    return dict(voices[0])


@pytest.fixture(scope="session")
def phones():
    """The model that mechanisms are tested on. Its weights are frozen, so expectations can be exact."""
    from edge_asr import load_model

    return load_model("phones-en")
