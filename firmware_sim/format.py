"""The one description of the device image. The Python reader and the C header are both made from it.

An image is little-endian, and is read in place:

    magic, version, size, CRC-32 of all that follows   4 × 4 bytes
    PARAMETERS                                         int32 each
    for each of TABLES, its offset and its rows        uint32 each
    the tables, each starting on a multiple of 4

A name that ends in `_qN` has N fractional bits. Levels are log2 of power. Costs are nats in Q6.
"""

from typing import NamedTuple

from firmware_sim.constants import NORMALIZER_MODES, Cue

MAGIC = b"EASR"
VERSION = 1
ALIGNMENT = 4
INDEX = "index"
"""A table type that is uint16, or uint32 if the `wide` parameter is set."""

COST_BITS = 6
MEAN_BITS = 4  # means are this much finer than observations
MEAN_LIMIT = 2047
FEATURE_BITS = 10
FEATURE_LIMIT = 8 << FEATURE_BITS
DEVIATION_BITS = 12  # of the product of a difference and an inverse deviation
DEVIATION_LIMIT = 4095
REMAINDER_SPAN_Q8 = 8 << 8  # the subtraction table covers this ratio to the noise, either way
REMAINDER_STEP_BITS = 5
MOST_FIRST_INPUTS = 1792  # taps × inputs of a row, so that no sum leaves 32 bits
MOST_INPUTS = 496
TWIDDLE_LIMIT_Q30 = (1 << 30) + (1 << 16)  # of a squared length, so that the FFT stays in 32 bits
LONGEST_CHAIN = 255
CUES = len(Cue)

NAME_SLOT, NUMBER_SLOT, DIGITS_SLOT = range(3)
EXTRA_LABEL = 4  # added to the kind of a label that comes with the one before it, and fills one more slot


class Parameter(NamedTuple):
    name: str
    least: int
    most: int
    meaning: str


class Table(NamedTuple):
    name: str
    type: str
    columns: tuple[str, ...]  # none for a plain list
    part: str  # of the flash budget


_INT32 = 2**31 - 1

PARAMETERS = (
    Parameter("model_id", -_INT32 - 1, _INT32, "checksum of all that a driver profile depends on"),
    Parameter("wide", 0, 1, "whether index tables have 32 bits"),
    Parameter("rate", 8000, 16000, "samples a second"),
    Parameter("hop", 16, 1024, "samples from one frame to the next"),
    Parameter("power_floor", 1, _INT32, "added to each band's power"),
    Parameter("level_offset_q8", 0, 32 << 8, "log2 of the gain from squared PCM steps to band power"),
    Parameter("normalization", 0, len(NORMALIZER_MODES) - 1, "a row of NORMALIZER_MODES"),
    Parameter("least_rate_q16", 16, 1 << 13, "1 − α of the normalizer"),
    Parameter("start_frames", 1, 1000, "what the normalizer's start values count for"),
    Parameter("variance_floor_q16", 512, 64 << 16, "added to the variance"),
    Parameter("delay", 0, 64, "steps of look-ahead"),
    Parameter("distance_scale_q32", 1, _INT32, "from a squared distance to a cost"),
    Parameter("cost_ceiling", 1, 30 << 6, "the most that a step costs"),
    Parameter("silence_ceiling", 1, 30 << 6, "the most that a step of silence costs the search"),
    Parameter("beam", 2, 400 << 6, "paths this far behind the last step's best are dropped"),
    Parameter("tokens", 16, 8192, "the most paths kept"),
    Parameter("links", 32, 65535, "the most arc ends remembered"),
    Parameter("pause_steps", 1, 1000, "silence after this many steps of it is not searched..."),
    Parameter("pause_margin", 0, 30 << 6, "...if all other states cost at least this"),
    Parameter("memory_steps", 32, 4096, "observations kept: the longest utterance"),
    Parameter("margin_steps", 1, 100, "of silence on either side that belongs to an utterance"),
    Parameter("longest_alignment", 3, 2048, "states of an utterance, optional silences included"),
    Parameter("complete_steps", 1, 1000, "silence that ends a command that cannot go on"),
    Parameter("extendable_steps", 1, 1000, "silence that ends a command that could"),
    Parameter("unfinished_steps", 1, 1000, "silence that ends anything else"),
    Parameter("rest_steps", 0, 100, "not searched after a command, while adaptation runs"),
    Parameter("threshold_q15", 0, 1 << 15, "the least confidence that is accepted"),
    Parameter("adaptable", 1, 65535, "Gaussians that adapt; any after them were enrolled"),
    Parameter("guarded", 0, 1, "whether adaptation has its guards, or is the paper's plain form"),
    Parameter("alpha_q12", 0, 4 << 12, "MAP's speed; 0 is MLLR alone"),
    Parameter("offset_prior_q4", 0, 1 << 20, "steps of evidence that speech has not moved; 0 fits no offset"),
    Parameter("first_mllr_q4", 0, 1 << 24, "the steps of evidence that MLLR waits for"),
    Parameter("prior_q8", 0, 1 << 20, "steps of evidence, at each Gaussian, that nothing has moved"),
    Parameter("most_count_q4", 16, 65535, "a Gaussian's evidence stops growing here"),
    Parameter("mllr_count_q4", 16, 65535, "and counts for no more than this in MLLR"),
    Parameter("memory_q15", 0, 1 << 15, "the share of the evidence that outlasts an utterance"),
    Parameter("doubt_q15", 0, 1 << 15, "the same, if the factory means fitted the utterance better"),
    Parameter("least_confidence_q15", 0, (1 << 15) - 1, "nothing is learnt unconfirmed from less"),
    Parameter("trust_q8", 0, 256, "the weight of a wholly confident utterance that nobody has confirmed"),
)

TABLES = (
    Table("log2_q8", "u1", (), "front end"),  # log2(1 + i / 256)
    Table("exp2_q15", "u2", (), "front end"),  # 2 ^ (−i / 256)
    Table("window_q15", "i2", (), "front end"),  # one for each sample of a frame
    # of 2πi / FFT size, for three quarters of a turn
    Table("twiddles_q15", "i2", ("cosine", "sine"), "front end"),
    Table("fft_order", "u2", (), "front end"),  # where the half-size complex FFT leaves each bin
    # band b rises over the bins from edge b, and falls from edge b + 1
    Table("mel_edges", "u2", (), "front end"),
    Table("mel_rise_q8", "u1", (), "front end"),  # each bin's weight in the band that rises over it
    # the level left by subtraction, relative to the noise; or empty
    Table("remainder_q8", "i2", (), "front end"),
    Table("cosines_q15", "i2", (), "front end"),  # channels × bands, ahead of the normalizer; or empty
    Table("layers", "u2", ("outputs", "taps", "stride", "dilation", "groups", "relu", "skip"), "projection"),
    Table("weights", "i1", (), "projection"),  # layer after layer: outputs × taps × inputs of a group
    Table("outputs", "i2", ("scale_q16", "bias"), "projection"),  # layer after layer, one row an output
    Table("state_first", "u2", (), "Gaussians"),  # each state's first Gaussian, then their number
    Table("means_q4", "i2", (), "Gaussians"),  # Gaussians × dimension
    Table("anchors_q4", "i2", (), "Gaussians"),  # average training observations; empty if they are the means
    Table("inverse_deviations", "i2", (), "Gaussians"),  # like the means; empty if all variances are equal
    Table("gaussian_costs", "i4", (), "Gaussians"),  # at the mean
    Table("transitions", "u2", ("stay", "leave"), "Gaussians"),  # costs, one row a state
    Table("cue_weights_q12", "i4", (), "Gaussians"),  # of the confidence's log2 odds, and then the bias
    Table("chain_first", INDEX, (), "graph"),  # each chain's first entry in chain_states, then their number
    Table("chain_states", "u2", (), "graph"),  # chain 0 is silence, which is state 0
    # a last row holds the number of arcs; ending 0 is none
    Table("nodes", INDEX, ("first_arc", "ending"), "graph"),
    # by the node they leave; label 0 is none
    Table("arcs", INDEX, ("chain", "target", "cost", "label"), "graph"),
    Table("endings", INDEX, ("cost", "intent", "complete"), "graph"),  # complete: no longer command goes on
    Table("grammars", INDEX, ("name", "start"), "graph"),  # the first is in use after a reset
    Table("labels", INDEX, ("word", "intent", "slot", "kind", "written"), "words"),
    Table("label_numbers", "i4", ("times", "plus_milli"), "words"),  # one row a label
    Table("strings", "u1", (), "words"),  # UTF-8, each ended by a zero; offset 0 is the empty string, or none
)
