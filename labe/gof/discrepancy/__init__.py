"""Tests whose statistic is given by a formula."""
