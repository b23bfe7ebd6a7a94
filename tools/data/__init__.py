"""Recipes that lay public corpora out for training, each from its publisher's download."""
