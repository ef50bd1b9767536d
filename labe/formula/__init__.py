"""Formulas from configs: the parser, the typed expression tree, and what can be derived from the tree."""
