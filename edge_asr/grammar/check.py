"""The first release's name for `edge_asr.graph.check`, kept so that its users' imports work."""

from edge_asr.graph.check import CheckOptions, GrammarReport, check_grammar

__all__ = ["CheckOptions", "GrammarReport", "check_grammar"]
