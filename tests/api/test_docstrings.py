"""The examples in the docstrings of the public functions run, and give what they say."""

import doctest

import pytest

import labe


@pytest.mark.parametrize("name", ["efficiency", "table", "render", "sweep", "optimize", "spectrum"])
def test_the_example(name):
    examples = doctest.DocTestParser().get_doctest(getattr(labe, name).__doc__, {"labe": labe}, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(examples)
    assert outcome.attempted
    assert not outcome.failed
