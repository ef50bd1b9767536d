"""A piece of output in its plain and its LaTeX form, and the functions that write both at once."""

import re
from collections.abc import Iterable, Sequence
from string import Formatter
from typing import Any, NamedTuple

from labe.gof.base import Label
from labe.writers.markup.tex import breakable, mathematics

_SMALLEST_PLAIN, _LARGEST_PLAIN = 1e-4, 1e7
"""A column that has a number outside this range is written with powers of ten."""
_WIDEST_SPAN = 100
"""So is a column of rounded results whose sizes differ by a larger factor, since the largest would get many digits."""


class Entry(NamedTuple):
    """A cell, heading, caption or note. `text` is plain, and every format escapes it. `latex` is passed on as it is."""

    text: str
    latex: str | None = None
    emphasis: str | None = None
    verdict: str | None = None

    @classmethod
    def of(cls, value: "str | Label | Entry") -> "Entry":
        """Plain text as it is, and a label by the name that readers see."""
        if isinstance(value, Label):
            return cls(value.shown, value.latex)
        return value if isinstance(value, Entry) else cls(value)


Text = str | Entry


def number(value: float, spec: str) -> Entry:
    """A number in a format of Python's. In LaTeX, a minus sign or a power of ten is set in math mode."""
    text = format(value, spec)
    if float(text.replace(",", "").rstrip("%")) == 0:
        text = text.removeprefix("-")
    return Entry(text, f"${mathematics(text)}$" if re.search(r"^[-+]|\de|inf", text) else None)


def _sizes(values: Iterable[float]) -> list[float]:
    return [abs(value) for value in values if 0 < abs(value) < float("inf")]


def _needs_powers_of_ten(sizes: list[float], spec: str, digits: int | None) -> bool:
    """Whether a common number of decimals would show too many digits of the largest, or none of the smallest."""
    if digits is not None:
        smallest = 10.0**-digits
    else:
        smallest = max(_SMALLEST_PLAIN, max(sizes, default=0) / _WIDEST_SPAN if spec.startswith("#") else 0)
    return not all(smallest <= size < _LARGEST_PLAIN for size in sizes)


def common_spec(values: Iterable[float], significant: int, digits: int | None = None) -> str:
    """The spec for several columns of like values, by which either all or none of them get powers of ten."""
    spec = f"#.{significant}g"
    return f".{significant - 1}e" if _needs_powers_of_ten(_sizes(values), spec, digits) else spec


def numbers(values: Sequence[float], spec: str, digits: int | None = None) -> list[Entry]:
    """A column of numbers whose decimal points are aligned. `digits` overrides the number of decimals.

    With a `spec` of the type g, all numbers get as many decimals as the one that needs most, or all get a power of ten.
    """
    sizes = _sizes(values)
    if spec.endswith("g") and _needs_powers_of_ten(sizes, spec, digits):
        significant = max(len(re.sub(r"e.*|\D", "", format(size, spec)).lstrip("0")) for size in sizes)
        spec = f".{significant - 1}e"
    elif spec.endswith("g"):
        spec = f".{max((_decimals(format(size, spec)) for size in sizes), default=0)}f"
    spec = spec if digits is None else re.sub(r"\.\d+", f".{digits}", spec)
    entries = [number(value, spec) for value in values]
    return _aligned_exponents(entries) if spec.endswith("e") and entries else entries


def _decimals(text: str) -> int:
    """How many decimals the number has when it is written without a power of ten."""
    mantissa, _, exponent = text.partition("e")
    return max(0, len(mantissa.partition(".")[2]) - int(exponent or 0))


def _aligned_exponents(entries: list[Entry]) -> list[Entry]:
    """In LaTeX, short exponents are padded and a factor 10⁰ is left blank, so that the decimal points stay aligned."""
    exponents = [str(int(entry.text.partition("e")[2] or 0)) for entry in entries]
    signed, width = any("-" in each for each in exponents), max(len(each.lstrip("-")) for each in exponents)

    def padded(entry: Entry, exponent: str) -> Entry:
        padding = "-" * (signed and "-" not in exponent) + "0" * (width - len(exponent.lstrip("-")))
        power = rf"\times 10^{{{exponent}" + (rf"\phantom{{{padding}}}}}" if padding else "}")
        power = rf"\phantom{{{{}}{power}}}" if exponent == "0" else power
        return entry._replace(latex=f"${mathematics(entry.text.partition('e')[0])} {power}$")

    return list(map(padded, entries, exponents))


def _field(value: Any, spec: str, in_math: bool) -> tuple[str, str]:
    """The plain and the LaTeX form of one value in a phrase."""
    entry = Entry.of(value) if isinstance(value, str | Label | Entry) else number(value, spec)
    if in_math:
        return entry.text, entry.latex.strip("$") if entry.latex else mathematics(entry.text)
    return entry.text, entry.latex or breakable(entry.text)


def phrase(template: str, *values: Any) -> Entry:
    """Text with mathematics: `phrase("{} at $n = {}$ has $λ₁ = {:.3g}$", label, 23, 2.42e-5)`.

    The template is labe's own, and never a user's text. What it has between dollar signs is set in math mode, with
    commands for Greek letters, subscripts and signs. Each {} takes a number, plain text, a `Label` or an `Entry`.
    """
    texts, latexes, remaining = [], [], iter(values)
    for k, part in enumerate(template.split("$")):
        in_math = k % 2 == 1
        pieces = []
        for literal, name, spec, _ in Formatter().parse(part):
            text, latex = ("", "") if name is None else _field(next(remaining), spec or "", in_math)
            texts += [literal, text]
            pieces += [mathematics(literal) if in_math else breakable(literal), latex]
        latexes.append(f"${''.join(pieces).rstrip()}$" if in_math else "".join(pieces))
    return Entry("".join(texts), "".join(latexes))


def heading(name: Text) -> Entry:
    """One of labe's own column headings. In LaTeX its first word gets a capital."""
    entry = Entry.of(name)
    return entry._replace(
        latex=re.sub("^[a-z](?=[a-z])", lambda first: first[0].upper(), entry.latex or breakable(entry.text)) or None
    )


def joined(separator: str, parts: Iterable[str | Label | Entry]) -> Entry:
    """`str.join` for entries, labels and plain text."""
    values = list(parts)
    return phrase(separator.join(["{}"] * len(values)), *values)
