import dataclasses
import itertools
import math
import os
import random
import subprocess
import sys

import numpy as np
import pytest

from edge_asr.errors import InputError
from edge_asr.grammar import grammar_from_commands, load_grammar
from edge_asr.grammar.spoken import spoken_words
from edge_asr.graph.compile import GraphOptions, compile_graph
from edge_asr.lexicon import Lexicon
from grammar.languages import PHONE_STATES, graph_paths, jsgf, leaving, sentences


def states(phones):
    return tuple(state for phone in phones.split() for state in PHONE_STATES[phone])


def heard(graph, start=0):
    return {chain: meaning for chain, meaning, _ in graph_paths(graph, start)}


def spelled(grammar, units=PHONE_STATES, **options):
    return compile_graph([grammar], units, spelled=True, options=GraphOptions(**options))


@pytest.mark.parametrize("seed", range(12))
def test_the_graph_says_exactly_the_grammar(tmp_path, seed):
    rng = random.Random(seed)
    words = ["a", "an", "and", "to", "two", "six", "sixty", "sixteen", "the", "either", "eye", "i", "hundred"]

    def group():
        items = " | ".join(f"/{rng.randint(1, 3)}/ {word}" for word in rng.sample(words, 3))
        return rng.choice(["({})", "[{}]", "({}) {{x}}"]).format(items)

    grammar = jsgf(tmp_path, "".join(f"public <r{n}> = {group()} {group()} [go];" for n in range(3)))
    expected = {}
    for meaning, cost in sentences(grammar):
        said = meaning.text.split()
        for parts in itertools.product(*map(Lexicon().lookup, said)):
            expected[states(" ".join(sum(parts, ()))), repr(meaning)] = cost + 0.5 * len(said)
    graph = spelled(grammar, word_cost=0.5)
    found = {(chain, repr(meaning)): cost for chain, meaning, cost in graph_paths(graph)}
    assert found == pytest.approx(expected, abs=1e-3)


def test_the_shape_of_car():
    car = load_grammar("car")
    graph = spelled(car, silence_cost=0.25, filler_cost=3)
    loops = [(0,), states("AH"), states("AH M"), states("P L IY Z")]
    between_words = 0
    for node in range(len(graph.final_cost)):
        arcs = list(leaving(graph, node))
        if arcs[0][0] == (0,):
            between_words += 1
            assert arcs[:4] == [(chain, node, 0.25 if chain == (0,) else 3, ()) for chain in loops]
            arcs = arcs[4:]
        else:
            assert len(arcs) > 1, "an unbranched stretch is one chain"
            assert graph.final_cost[node] == math.inf
        assert graph.complete[node] == (not arcs)
        assert all(chain and 0 not in chain and cost == 0 for chain, _, cost, _ in arcs)
        firsts = [chain[0] for chain, *_ in arcs if len(chain) > 1]
        assert len(set(firsts)) == len(firsts), "beginnings are shared"
    assert between_words == len(car.arcs)
    chains = [tuple(chain) for chain in np.split(graph.chain_states, graph.chain_first[1:-1])]
    assert chains[0] == (0,)
    assert len(set(chains)) == len(chains)
    assert len(set(graph.labels)) == len(graph.labels)


def test_the_output_does_not_depend_on_the_hash_seed():
    script = (
        "import sys, numpy; numpy.set_printoptions(threshold=sys.maxsize);"
        "from edge_asr.grammar import load_grammar, sample_sentences; car = load_grammar('car');"
        "from edge_asr.graph.compile import compile_graph;"
        "from edge_asr.graph.confusions import PHONE_UNITS;"
        "print(compile_graph([car], PHONE_UNITS, spelled=True), sample_sentences(car, 99))"
    )
    first, second = (
        subprocess.check_output([sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": seed})
        for seed in "12"
    )
    assert first == second


def test_whole_words_have_no_fillers_and_name_what_is_missing():
    units = {"go": (1, 2), "up": (3, 4)}
    graph = compile_graph([grammar_from_commands(["Go up"])], units, spelled=False)
    assert graph.chain_states.tolist() == [0, 1, 2, 3, 4]
    with pytest.raises(InputError, match=r"not know: down, left\. It knows: go, up\."):
        compile_graph([grammar_from_commands(["go left", "down"])], units, spelled=False)


def test_a_model_of_ten_digits_can_use_the_built_in_digit_strings(tmp_path):
    units = {spoken_words(str(digit))[0]: (digit + 1,) for digit in range(10)}
    graph = compile_graph([jsgf(tmp_path, "public <a> = <digits(2)> {n};")], units, spelled=False)
    assert {one.values["n"] for one in heard(graph).values()} == {f"{n:02}" for n in range(100)}


def test_phrase_units_take_one_label(tmp_path):
    units = {"open window": (1,), "twenty one": (2,), "two hundred": (3,), "set": (4,), "five": (5,)}
    grammar = jsgf(tmp_path, "public <a> = open window; public <b> = set (21 {n} | <integer(200,200)> {n});")
    graph = compile_graph([grammar], units, spelled=False)
    assert {chain: (one.text, one.intent, one.values) for chain, one in heard(graph).items()} == {
        (1,): ("open window", "a", {}),
        (4, 2): ("set twenty one", "b", {"n": 21}),
        (4, 3): ("set two hundred", "b", {"n": 200}),
    }
    assert len(graph.final_cost) == 3


@pytest.mark.parametrize("rules", ["open (window | door)", "open [window]", "open window {what}"])
def test_a_phrase_does_not_hide_a_sentence_that_cannot_be_said(tmp_path, rules):
    with pytest.raises(InputError, match="not know: open"):
        compile_graph(
            [jsgf(tmp_path, f"public <a> = {rules};")], {"open window": (1,), "door": (2,)}, spelled=False
        )


def test_enrolled_units_stand_beside_spellings_and_need_no_guess():
    units = PHONE_STATES | {"go": (90,), "go up": (91,), "иван": (92,), "zorblat qux": (93,)}
    graph = spelled(grammar_from_commands(["go up", "Иван", "Zorblat Qux"]), units, strict=True)
    assert set(heard(graph)) == {states("G OW AH P"), (90, *states("AH P")), (91,), (92,), (93,)}


def test_unknown_words(caplog):
    grammar = grammar_from_commands(["Zorblat", "KQZ"])
    assert heard(spelled(grammar))[states("K EY K Y UW Z IY")].text == "kqz"
    (record,) = caplog.records
    assert "KQZ" in record.message and "zorblat" in record.message
    with pytest.raises(InputError, match="KQZ, zorblat"):
        spelled(grammar, strict=True)
    with pytest.raises(InputError, match="Cannot guess how to say: иван"):
        spelled(grammar_from_commands(["Иван"]))


def test_a_model_that_lacks_a_phone():
    units = {phone: chain for phone, chain in PHONE_STATES.items() if phone != "AY"}
    assert set(heard(spelled(grammar_from_commands(["either"]), units))) == {states("IY DH ER")}
    with pytest.raises(InputError, match="cannot say five: it lacks the phones AY"):
        spelled(grammar_from_commands(["five"]), units)


def test_each_grammar_starts_with_the_wake_phrase():
    grammars = [grammar_from_commands(["go"], "menu"), grammar_from_commands(["yes", "no"], "confirm")]
    graph = compile_graph(grammars, PHONE_STATES, spelled=True, options=GraphOptions(wake="Hey, car!"))
    assert list(graph.starts) == ["menu", "confirm"]
    said = [
        {chain: one.text for chain, one in heard(graph, start).items()} for start in graph.starts.values()
    ]
    assert said == [
        {states("HH EY K AA R G OW"): "go"},
        {states("HH EY K AA R Y EH S"): "yes", states("HH EY K AA R N OW"): "no"},
    ]
    with pytest.raises(InputError, match="Two grammars are named 'menu'"):
        compile_graph([grammars[0]] * 2, PHONE_STATES, spelled=True)


@pytest.mark.parametrize("wrong", [{"word_cost": -1}, {"filler_cost": math.nan}, {"wake": "?"}])
def test_wrong_options(wrong):
    with pytest.raises(InputError):
        dataclasses.replace(GraphOptions(), **wrong)
