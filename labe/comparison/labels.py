"""What a heading in a manuscript says of the tests, values of γ and alternatives of a table."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from labe.comparison.matching import label_key, other_names
from labe.gof.base import Label
from labe.readers.latex.plain import plain_text
from labe.tables.layout import settings
from labe.tables.table import Table

Parts = tuple[str, ...]
"""The headings of one row or column, from the outermost in: a test and a γ, say."""

_USUAL_NAMES = {
    "ks": ("Kolmogorov-Smirnov", "Kolmogorov", "D"),
    "cm": ("Cramer-von Mises", "CvM", "W2", "ω2"),
    "ad": ("Anderson-Darling", "A2"),
    "watson": ("U2",),
    "ecf gaussian": ("BHEP", "Epps-Pulley"),
}
_FILLERS = ("n", "test", "statistic", "alternative", "alt")
_MARK = re.compile(r"\^\s*(?:\{[^{}\d]*\}|[^\d\s{(])$|(?:(?<=[^\W\d]{3})|(?<=[\d)]))\^\s*\{?\d\}?$")
"""A footnote mark at the end; the square of W² is none."""
_SAMPLE_SIZE = re.compile(r"(?<!\w)n\s*=\s*\d+")
_ASSIGNMENT = re.compile(r"(?:(?<![^\W_])[^\W\d_]|\b(?:alpha|beta|gamma|lambda))\s*=")


class Key(NamedTuple):
    """A label without letter case, accents, punctuation, or the spelling of its numbers."""

    letters: str
    numbers: tuple[float, ...]


@lru_cache(maxsize=4096)
def key_of(text: str) -> Key:
    text = _ASSIGNMENT.sub(" ", _SAMPLE_SIZE.sub("", text)).replace("−", "-")
    text = re.sub(
        r"(?<![\d.])(\d{1,6})/([1-9]\d{0,5})(?![\d.])", lambda ratio: str(int(ratio[1]) / int(ratio[2])), text
    )
    text = re.sub(
        r"(?:([\d.]+)\s*[×·⋅]\s*|(?<![\d.]))10\^\{?(-?\d)\}?", lambda power: f"{power[1] or 1}e{power[2]}", text
    )
    tokens = label_key(re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text)))
    words = [token for token in tokens if isinstance(token, str)]
    letters = "".join([word for word in words if word not in _FILLERS] or words).replace("γ", "gamma")
    return Key(letters, tuple(token for token in tokens if isinstance(token, float)))


def _readings(parts: Parts) -> list[str]:
    """The ways to read a heading, the fullest first."""
    texts = [" ".join(parts), " ".join(parts[-2:]), *reversed(parts)]
    return list(dict.fromkeys(reading for text in texts for reading in (text, _MARK.sub("", text))))


def _shown(label: Label) -> list[str]:
    return [label.text, *([plain_text(label.latex)] if label.latex else [])]


class Guess(NamedTuple):
    """The entries that a heading names, and those that it does not rule out."""

    named: set[int]
    possible: set[int]
    doubt: int = 0
    """Of two headings that name one entry, that with less doubt gets it."""


class _Names:
    """Finds entries by their labels, or else by their other names."""

    def __init__(self, labels: Sequence[Label], others: Sequence[Sequence[str]]) -> None:
        self.keys = [[key_of(text) for text in _shown(label)] for label in labels]
        self._indexes: list[dict[object, set[int]]] = [{}, {}, {}]
        for k, (label, names) in enumerate(zip(labels, others)):
            forms: list[Sequence[object]] = [
                ["".join(text.split()) for text in _shown(label)],
                self.keys[k],
                [key_of(name) for name in names],
            ]
            for index, own in zip(self._indexes, forms):
                for form in own:
                    index.setdefault(form, set()).add(k)

    def find(self, text: str) -> set[int]:
        return self._indexes[0].get("".join(text.split())) or self.find_key(key_of(text))

    def find_key(self, key: Key) -> set[int]:
        return (self._indexes[1].get(key) or self._indexes[2].get(key) or set()) if any(key) else set()


class Alternatives:
    def __init__(self, table: Table) -> None:
        self.names = [each.label.text for each in table.alternatives]
        self._names = _Names([each.label for each in table.alternatives], [[each.name] for each in table.alternatives])

    def knows(self, text: str) -> bool:
        return any(map(self._names.find, _readings((text,))))

    def guesses(self, headings: Sequence[Parts]) -> list[Guess]:
        return [self._guess(parts) for parts in headings]

    def _guess(self, parts: Parts) -> Guess:
        for reading in _readings(parts):
            if named := self._names.find(reading):
                return Guess(named, named, doubt=len(" ".join(parts)) - len(reading))
        printed = key_of(parts[-1] if parts else "")

        def differs(own: Key) -> bool:
            """As ME(3) does from ME(6)."""
            return bool(own.letters and own.numbers and printed.numbers) and own.letters == printed.letters

        return Guess(set(), {k for k, keys in enumerate(self._names.keys) if not any(map(differs, keys))})


class _Mention(NamedTuple):
    tests: set[int]
    stated: set[float]
    """Values of γ that stand by themselves, or beside the name of a test."""
    embedded: set[float]
    """The last number of any other heading, which may be a γ, as in T(0.5), or a mere index."""


class Settings:
    def __init__(self, table: Table) -> None:
        self.names = [str(setting) for setting in settings(table)]
        self._settings = [
            (k, None if gamma is None else float(f"{gamma:.10g}"))
            for k, test in enumerate(table.tests)
            for gamma in test.settings
        ]
        self.gammas = {gamma for _, gamma in self._settings if gamma is not None}
        others = [
            [each for name in other_names(test) for each in (name, *_USUAL_NAMES.get(name, ()))] for test in table.tests
        ]
        self._tests = _Names([test.label for test in table.tests], others)

    def knows(self, text: str) -> bool:
        mention = self.mention((text,))
        return bool(mention.tests or mention.stated & self.gammas)

    def mention(self, parts: Parts) -> _Mention:
        tests: set[int] = set()
        stated: set[float] = set()
        embedded = set()
        whole = self._tests.find(" ".join(parts))
        for part in () if whole else parts:
            text = part if self._tests.find(part) else _MARK.sub("", part)
            key = key_of(text)
            letters, numbers = key.letters, key.numbers
            if found := self._tests.find(text):
                tests = tests & found or found
            elif numbers and (found := self._tests.find_key(Key(letters, numbers[:-1]))):
                tests, stated = tests & found or found, stated | {numbers[-1]}
            elif numbers and (letters in ("", "gamma") or re.search(r"(γ|gamma)\s*=", text)):
                stated.add(numbers[-1])
            elif numbers and not re.search(r"\^\{?\(?\d\)?\}?(_\{?n\}?)?$", text):
                embedded.add(numbers[-1])
        return _Mention(whole or tests, stated, embedded)

    def guesses(self, headings: Sequence[Parts]) -> list[Guess]:
        mentions = [self.mention(parts) for parts in headings]
        embedded = {number for each in mentions if not each.stated for number in each.embedded}
        if embedded <= self.gammas or not all(number.is_integer() for number in embedded):
            mentions = [each._replace(stated=each.stated or each.embedded) for each in mentions]
        # A test that some heading names is not meant by a heading that fails to name it.
        unnamed = {test for test, _ in self._settings} - {test for each in mentions for test in each.tests}
        guesses = []
        for mention in mentions:
            tests, stated = mention.tests, mention.stated
            possible = {
                k
                for k, (test, gamma) in enumerate(self._settings)
                if test in (tests or unnamed) and (not stated or gamma in stated)
            }
            guesses.append(Guess(possible if tests or stated else set(), possible))
        return guesses
