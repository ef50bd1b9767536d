"""Which test, value of γ or alternative a label means.

Manuscripts, CSV files of published values and corrections files all use these rules.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

from labe.gof.base import Label, Procedure
from labe.readers.units import without_unit
from labe.tables.layout import Setting, setting_name, settings
from labe.tables.table import Table

Parts = tuple[str, ...]
"""The headings of one row or column, from the outermost to the innermost: a test and a γ, for example."""

_USUAL_NAMES = {
    "ks": ("Kolmogorov-Smirnov", "Kolmogorov", "D"),
    "cm": ("Cramer-von Mises", "CvM", "W2", "ω2"),
    "ad": ("Anderson-Darling", "A2"),
    "watson": ("U2",),
    "ecf gaussian": ("BHEP", "Epps-Pulley"),
}
_FILLERS = ("n", "test", "statistic", "alternative", "alt")
_MARK = re.compile(r"\^\s*(?:\{[^{}\d]*\}|[^\d\s{(])$|(?:(?<=[^\W\d]{3})|(?<=[\d)]))\^\s*\{?\d\}?$")
"""A footnote mark at the end of a label. The square in W² is none."""
_SAMPLE_SIZE = re.compile(r"(?<!\w)n\s*=\s*\d+")
_ASSIGNMENT = re.compile(r"(?:(?<![^\W_])[^\W\d_]|\b(?:alpha|beta|gamma|lambda))\s*=", re.IGNORECASE)
_FRACTION = re.compile(r"(?<![\d.])(\d{1,6})/([1-9]\d{0,5})(?![\d.])")
_POWER_OF_TEN = re.compile(r"(?<![\d.])(?:([\d.]++)\s*[×·⋅]\s*)?10\^\{?(-?\d)\}?")
_DECIMAL_COMMA = re.compile(r"(?<!\w)(\d++),(\d)")
_TOKEN = re.compile(r"((?:(?<!\w)-)?(?:[0-9]*+\.)?[0-9]+(?:e[+-]?[0-9]+)?)|([^\W\d_]+)")
_FINAL_EXPONENT = re.compile(r"\^\{?\(?\d\)?\}?(_\{?n\}?)?$")
GENERIC_HEADING = re.compile(r"(?i:tests?|statistics?|alt(ernatives?|\.)?|parameter|alpha|beta|theta)|[a-zα-ωϑ]|")
"""A heading that says what kind of thing the labels next to it are: Test, β, or nothing."""


class Key(NamedTuple):
    """A label without letter case, accents, punctuation, or the spelling of its numbers."""

    letters: str
    numbers: tuple[float, ...]


def _rounded(number: float) -> float:
    """To the ten digits with which labe prints a γ."""
    return float(f"{number:.10g}")


@lru_cache(maxsize=4096)
def _tokens(text: str) -> tuple[str | float, ...]:
    """The words and numbers of a label in their order, without letter case, a unit or `γ =`."""
    text = unicodedata.normalize("NFKC", without_unit(text)).casefold().replace("−", "-")
    text = re.sub(r"(gamma|γ)\s*=", " ", text)
    if "." not in text and "(" not in text:
        text = _DECIMAL_COMMA.sub(r"\1.\2", text)
    return tuple(_rounded(float(number)) if number else word for number, word in _TOKEN.findall(text))


@lru_cache(maxsize=4096)
def key_of(text: str) -> Key:
    text = _ASSIGNMENT.sub(" ", _SAMPLE_SIZE.sub("", without_unit(text))).replace("−", "-")
    text = _FRACTION.sub(lambda ratio: str(int(ratio[1]) / int(ratio[2])), text)
    text = _POWER_OF_TEN.sub(lambda power: f"{power[1] or 1}e{power[2]}", text)
    tokens = _tokens(re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text)))
    words = [token for token in tokens if isinstance(token, str)]
    letters = "".join([word for word in words if word not in _FILLERS] or words).replace("γ", "gamma")
    return Key(letters, tuple(token for token in tokens if isinstance(token, float)))


def _readings(parts: Parts) -> list[str]:
    """The ways to read a heading, the fullest first."""
    texts = [" ".join(parts), " ".join(parts[-2:]), *reversed(parts)]
    return list(dict.fromkeys(reading for text in texts for reading in (text, _MARK.sub("", text))))


def _spellings(label: Label) -> list[str]:
    texts = list(dict.fromkeys([label.text, label.shown]))
    if not label.latex:
        return texts
    from labe.readers.latex.plain import plain_text

    return [*texts, plain_text(label.latex)]


def _config_names(test: Procedure) -> list[str]:
    kind, weight = test.kind.name, test.weight_name
    return [kind, *([weight, f"{kind} {weight}"] if weight else [])]


def _whole_names(setting: Setting) -> list[str]:
    names, gamma = [setting.test.label.text, *_config_names(setting.test)], setting.gamma
    return names if gamma is None else [str(setting), *(f"{name} {gamma:.10g}" for name in (*names, ""))]


def _other_names(test: Procedure) -> list[str]:
    return [each for name in _config_names(test) for each in (name, *_USUAL_NAMES.get(name, ()))]


def _characters(text: str) -> str:
    return "".join(without_unit(text).split()).replace("−", "-")


def _only(by_whole_name: set[int], guess: Callable[[], set[int]]) -> int | None:
    """The one entry with the label's words and numbers in their order; failing that, the one that is guessed."""
    entries = by_whole_name if len(by_whole_name) == 1 else guess()
    return min(entries) if len(entries) == 1 else None


def _index(form: Callable[[str], Hashable], names: Sequence[Sequence[str]]) -> dict[Hashable, set[int]]:
    """The entries that have a name of each form. `names` holds the names of each entry."""
    entries = defaultdict(set)
    for k, own in enumerate(names):
        for name in own:
            entries[form(name)].add(k)
    return {key: found for key, found in entries.items() if key not in ("", (), ("", ()))}


class Guess(NamedTuple):
    """The entries that a heading names, and those that it does not rule out."""

    named: set[int]
    possible: set[int]
    doubt: int = 0
    """Of two headings that name one entry, the one with less doubt gets it."""


class _Names:
    """Finds entries by their labels, compared ever more loosely, or else by their other names."""

    def __init__(self, labels: Sequence[Label], others: Sequence[Sequence[str]]) -> None:
        spellings = [_spellings(label) for label in labels]
        self.keys = [[key_of(text) for text in own] for own in spellings]

        self._by_characters, self._by_tokens = _index(_characters, spellings), _index(_tokens, spellings)
        self._by_key, self._by_other_name = _index(key_of, spellings), _index(key_of, others)

    def find(self, text: str) -> set[int]:
        return self._by_characters.get(_characters(text)) or self._find(_tokens(text), key_of(text))

    def find_before_number(self, text: str) -> set[int]:
        """The entries that the text names once its last number is taken away, as BHEP 0.5 names BHEP."""
        tokens, key = _tokens(text), key_of(text)
        before = tokens[:-1] if tokens[-1:] == key.numbers[-1:] else ()
        return self._find(before, key._replace(numbers=key.numbers[:-1]))

    def _find(self, tokens: tuple[str | float, ...], key: Key) -> set[int]:
        return self._by_tokens.get(tokens) or self._by_key.get(key) or self._by_other_name.get(key) or set()


class Alternatives:
    """The alternatives of a table, to be found by label."""

    def __init__(self, table: Table) -> None:
        self._alternatives = table.alternatives
        self.names = [each.label.text for each in table.alternatives]
        self._exact = {name: k for k, name in enumerate(self.names)}

    @cached_property
    def _names(self) -> _Names:
        return _Names([each.label for each in self._alternatives], [[each.name] for each in self._alternatives])

    @cached_property
    def parameters(self) -> list[tuple[float, ...]]:
        """For each alternative, the numbers in the brackets that end its label, such as the 3 of ME(3)."""
        return [key_of("(" + name.partition("(")[2]).numbers for name in self.names]

    def find(self, label: str) -> int | None:
        """The one alternative that a label means, if there is one."""
        if label in self._exact:
            return self._exact[label]
        return _only(self._by_whole_name.get(_tokens(label), set()), lambda: self._guess((label,)).named)

    @cached_property
    def _by_whole_name(self) -> dict[Hashable, set[int]]:
        return _index(_tokens, [[each.label.text, each.name] for each in self._alternatives])

    def knows(self, text: str) -> bool:
        return any(map(self._names.find, _readings((text,))))

    def guesses(self, headings: Sequence[Parts]) -> list[Guess]:
        guesses = [self._guess(parts) for parts in headings]
        numeric = {
            k: key.numbers
            for k, parts in enumerate(headings)
            if parts and not guesses[k].named and not (key := key_of(parts[-1])).letters and key.numbers
        }
        are_ordinals = list(numeric.values()) == [(k + 1,) for k in numeric]
        if not are_ordinals or set(numeric.values()) <= set(self.parameters):
            for k, numbers in numeric.items():
                guesses[k] = self._by_parameters(headings[k][:-1], numbers, guesses[k])
        return guesses

    def _by_parameters(self, outer: Parts, numbers: tuple[float, ...], guess: Guess) -> Guess:
        """A heading that is only a number gives a parameter: 3 under β means ME(3), and cannot mean ME(6)."""
        same = {k for k in guess.possible if self.parameters[k] == numbers}
        possible = same | {k for k in guess.possible if len(self.parameters[k]) != len(numbers)}
        if all(GENERIC_HEADING.fullmatch(without_unit(part)) for part in outer):
            return Guess(same, same or possible)
        return Guess(set(), possible)

    def _guess(self, parts: Parts) -> Guess:
        for reading in _readings(parts):
            if named := self._names.find(reading):
                return Guess(named, named, doubt=len(" ".join(parts)) - len(reading))
        printed = key_of(parts[-1] if parts else "")

        def differs(own: Key) -> bool:
            """Whether only the numbers differ, as between ME(3) and ME(6)."""
            return bool(own.letters and own.numbers and printed.numbers) and own.letters == printed.letters

        return Guess(set(), {k for k, keys in enumerate(self._names.keys) if not any(map(differs, keys))})


class _Mention(NamedTuple):
    """What the headings of a row or column say about tests and values of γ."""

    tests: set[int]
    stated: set[float]
    """Values of γ that stand by themselves, or beside the name of a test."""
    embedded: set[float]
    """The last number of any other heading, which may be a γ, as in T(0.5), or a mere index."""
    named_in_full: bool
    """Whether one heading is a test's whole name, so that the numbers of the others need not be a γ."""


class Settings:
    """The tests of a table at each of their values of γ, to be found by label."""

    def __init__(self, table: Table) -> None:
        self._tests, self._settings = table.tests, settings(table)
        self.symbols = {"γ", "gamma", table.symbol}
        """The ways in which the tuning parameter is written."""
        self._assignment = re.compile(rf"(γ|gamma|\b{re.escape(table.symbol)})\s*=")
        self.names = [str(setting) for setting in settings(table)]
        self._exact = {setting_name(table, setting): k for k, setting in enumerate(settings(table))}
        self._exact |= {name: k for k, name in enumerate(self.names)}
        self._positions: list[dict[float | None, int]] = []
        """For each test, the position of its setting at each γ."""
        for test in table.tests:
            first = sum(map(len, self._positions))
            self._positions.append({gamma and _rounded(gamma): k for k, gamma in enumerate(test.settings, first)})
        self.mention = cache(self._mention)
        self.gammas = {gamma for own in self._positions for gamma in own if gamma is not None}

    @cached_property
    def _names(self) -> _Names:
        return _Names([test.label for test in self._tests], [_other_names(test) for test in self._tests])

    def find(self, label: str) -> int | None:
        """The one setting that a label means, if there is one."""
        if label in self._exact:
            return self._exact[label]
        every_test, whole = set(range(len(self._tests))), self._by_whole_name.get(_tokens(label), set())
        return _only(whole, lambda: self._guess(self.mention((label,)), every_test).named)

    @cached_property
    def _by_whole_name(self) -> dict[Hashable, set[int]]:
        return _index(_tokens, [*map(_whole_names, self._settings)])

    def knows(self, text: str) -> bool:
        mention = self.mention((text,))
        return bool(mention.tests or mention.stated & self.gammas)

    def _mention(self, parts: Parts) -> _Mention:
        tests: set[int] = set()
        stated: set[float] = set()
        embedded = set()
        if whole := self._names.find(" ".join(parts)):
            return _Mention(whole, stated, set(), named_in_full=True)
        named_in_full = False
        for part in parts:
            text = part if self._names.find(part) else _MARK.sub("", part)
            letters, numbers = key_of(text)
            if found := self._names.find(text):
                tests, named_in_full = tests & found or found, True
            elif not numbers:
                continue
            elif found := self._names.find_before_number(text):
                tests, stated = tests & found or found, stated | {numbers[-1]}
            elif (letters in ("", "gamma") and len(numbers) == 1) or self._assignment.search(text):
                stated.add(numbers[-1])
            elif not _FINAL_EXPONENT.search(text):
                embedded.add(numbers[-1])
        return _Mention(tests, stated, embedded, named_in_full)

    def _guess(self, mention: _Mention, unnamed: set[int]) -> Guess:
        """`unnamed` are the tests that a heading may mean without naming them."""
        tests = [self._positions[k] for k in mention.tests or unnamed]
        if not mention.stated:
            possible = {k for own in tests for k in own.values()}
            return Guess(possible if mention.tests else set(), possible)
        possible = {own[gamma] for own in tests for gamma in mention.stated if gamma in own}
        if possible or not mention.named_in_full:
            return Guess(possible, possible)
        # Beside a test that has no γ, a number says something else: a year, or a count of nodes.
        possible = {own[None] for own in tests if None in own}
        return Guess(possible, possible, doubt=1)

    def guesses(self, headings: Sequence[Parts]) -> list[Guess]:
        mentions = [self.mention(parts) for parts in headings]
        embedded = {number for each in mentions if not each.stated for number in each.embedded}
        if embedded <= self.gammas or not all(number.is_integer() for number in embedded):
            mentions = [each._replace(stated=each.stated or each.embedded) for each in mentions]
        # A test that some heading names is not meant by a heading that fails to name it.
        unnamed = set(range(len(self._tests))) - {test for each in mentions for test in each.tests}
        return [self._guess(mention, unnamed) for mention in mentions]
