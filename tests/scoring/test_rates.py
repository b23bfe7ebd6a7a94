import numpy as np
import pytest
from scipy import stats

from edge_asr.scoring import trials as scoring
from edge_asr.scoring.confusions import MOST_ROWS, confusions
from edge_asr.scoring.intervals import clustered_change, clustered_rate
from edge_asr.scoring.tradeoff import OperatingPoint, actual_point, operating_points
from edge_asr.scoring.trials import Trial, comparable_slots, nearest_reading


def trial(said, guess, accepted=True, confidence=0.9, slots=None, guessed_slots=None, row=0, speaker=""):
    words, guessed = tuple(said.split()), tuple(guess.split())
    return Trial(row, speaker, 1, words, slots, guessed, guessed_slots or {}, accepted, confidence)


@pytest.mark.parametrize(("wrong", "tolerance"), [(0, 1e-4), (400, 1e-4), (3, 0.03), (120, 0.03)])
def test_independent_trials_get_wilsons_interval(wrong, tolerance):
    rate = clustered_rate([1] * wrong + [0] * (400 - wrong), [1] * 400, range(400))
    wanted = stats.binomtest(wrong, 400).proportion_ci(method="wilson")
    assert (rate.low, rate.high) == pytest.approx((100 * wanted.low, 100 * wanted.high), abs=tolerance)


def test_the_interval_covers_the_truth_when_speakers_differ():
    rng, covered = np.random.default_rng(0), {"speakers": 0, "utterances": 0}
    for _ in range(300):
        wrong = (rng.random((12, 40)) < rng.beta(1, 4, (12, 1))).ravel().tolist()  # 20% on average
        for name, clusters in (("speakers", np.repeat(range(12), 40).tolist()), ("utterances", range(480))):
            rate = clustered_rate(wrong, [1] * 480, clusters)
            covered[name] += rate.low <= 20 <= rate.high
    assert 0.91 <= covered["speakers"] / 300 <= 0.99 and covered["utterances"] / 300 < 0.7


def test_a_difference_between_two_systems_gets_students_interval():
    differences = np.random.default_rng(0).integers(-3, 5, 12)
    rate = clustered_change(differences.tolist(), [40] * 12, range(12))
    wanted = stats.ttest_1samp(100 * differences / 40, 0).confidence_interval()
    assert (rate.low, rate.high) == pytest.approx(wanted)


@pytest.mark.parametrize(("mended", "is_real"), [(1, False), (3, False), (6, True)])
def test_a_few_changes_that_agree_prove_nothing(mended, is_real):
    assert (clustered_change([-1] * mended, [1] * mended, range(mended)).high < 0) == is_real


@pytest.mark.parametrize("counts", [[3, 0, 2, 1], [2, 0, 1, 1], [3], [2, 2]])
def test_insertions_can_take_a_rate_to_100_percent_and_past(counts):
    rate = clustered_rate(counts, [1] * len(counts), range(len(counts)))
    assert rate.percent == 100 * np.mean(counts) and 0 <= rate.low < rate.percent <= rate.high


def test_speakers_are_the_clusters_once_there_are_enough():
    def interval(speakers):
        rows = [
            trial("a", "b" if n < 20 else "a", row=n, speaker=str(n * speakers // 100)) for n in range(100)
        ]
        rate = scoring.WORD_ERRORS.of(rows)
        return rate.high - rate.low

    assert interval(4) == interval(1) < 20 and interval(5) > 60


def test_each_measure_counts_its_own_rows():
    trials = [
        trial("call home", "call home"),
        trial("call home", "call mum now"),
        trial("next track", "next track", accepted=False),
        trial("", "a latte", slots={"drink": "latte"}, guessed_slots={"drink": "latte"}),
        trial("", "a mocha", slots={"drink": "latte"}, guessed_slots={"drink": "mocha"}),
        trial("", "call home"),
        trial("", "call home", accepted=False),
    ]
    rates = {measure.key: measure.of(trials) for measure in scoring.MEASURES}
    assert {key: (rate.count, rate.total) for key, rate in rates.items()} == {
        "wer": (4, 6),
        "command_errors": (3, 5),
        "rejected": (1, 5),
        "false_accepts": (1, 2),
    }
    assert scoring.FALSE_ACCEPTS.of(trials[:5]) is None


def test_a_transcript_may_be_read_in_any_of_its_ways():
    assert nearest_reading("Radio 101!", ("radio", "one", "oh", "one")) == ("radio", "one", "oh", "one")
    assert nearest_reading("", ("go",)) == ()
    wanted = {"degrees": 21, "zone": " Rear ", "fan": 3}
    spoken = {"degrees": "twenty one", "zone": "rear", "fan": "two"}
    found = comparable_slots(wanted, {"degrees": 21, "zone": "rear", "fan": 2}, spoken)
    assert found == spoken | {"fan": "three"}


def cells(found):
    return {
        (said, heard): count
        for said, row in zip(found.said, found.counts, strict=True)
        for heard, count in zip(found.recognized, row, strict=True)
        if count
    }


def test_few_commands_are_confused_whole():
    trials = [
        trial("go on", "go on"),
        trial("go on", "stop"),
        trial("go on", "stop", False),
        trial("", "go on"),
    ]
    assert cells(confusions(trials)) == {
        ("go on", "go on"): 1,
        ("go on", "stop"): 1,
        ("go on", "(rejected)"): 1,
        ("(other speech)", "go on"): 1,
    }


def test_many_commands_are_confused_by_word_and_the_worst_words_stay():
    trials = [trial(f"call n{n}", f"call n{n}") for n in range(50)]
    found = confusions(
        [*trials, trial("call n49", "call n7"), trial("call n48", "n48"), trial("n47", "call n47")]
    )
    assert (found.unit, found.left_out) == ("words", 51 - MOST_ROWS)
    errors = {pair: count for pair, count in cells(found).items() if pair[0] != pair[1]}
    assert errors == {("n49", "n7"): 1, ("call", "(nothing)"): 1, ("(nothing)", "call"): 1}


def test_the_threshold_trades_misses_for_false_accepts():
    commands = [
        trial("a", "a", True, 0.9),
        trial("a", "a", False, 0.3),
        trial("a", "b", True, 0.6),
        trial("a", "", False, 0),
    ]
    others = [trial("", "a", False, 0.4), trial("", "", False, 0)]
    assert operating_points(commands + others, [0, 0.35, 0.5, 1]) == [
        OperatingPoint(*point) for point in ((50, 50), (75, 50), (75, 0), (100, 0))
    ]
    assert actual_point(commands + others) == OperatingPoint(75, 0)
    assert actual_point(commands) == OperatingPoint(75, 25)
