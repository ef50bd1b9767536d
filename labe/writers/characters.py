"""Control characters, and characters that a terminal's encoding lacks."""

import codecs
import re
import unicodedata

PLACEHOLDER = "\ue000"
"""Hides a character from tabulate during the layout. `printable` spells it out, so no label holds it."""
NO_BREAK = "\xa0"
"""A space at which a note is not wrapped. It is printed as an ordinary one, so that a formula can be copied."""
_CONTROL = re.compile(f"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff{PLACEHOLDER}]")
_SYMBOLS = {
    "−": "-",
    "–": "-",
    "—": "-",
    "±": "+/-",
    "×": "x",
    "≤": "<=",
    "≥": ">=",
    "∞": "inf",
    "√": "sqrt ",
    "∫": "integral",
    "²": "^2",
}


def printable(text: str) -> str:
    """One line, with control characters spelt out."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def greek_name(character: str) -> str | None:
    """'gamma' for γ and 'Gamma' for Γ."""
    found = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER ([A-Z]+)", unicodedata.name(character, ""))
    if not found or not "Α" <= character <= "ω":
        return None
    name = found[2].lower().replace("lamda", "lambda")
    return name if found[1] == "SMALL" else name.capitalize()


def _spell(error: UnicodeError) -> tuple[str, int]:
    """An error handler for `str.encode`: the character's spelling in ASCII, and where to go on."""
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    base = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return _SYMBOLS.get(character) or greek_name(character) or base or ascii(character)[1:-1], error.start + 1


codecs.register_error("labe-spell", _spell)


def encodable(text: str, encoding: str) -> str:
    """The text with what the encoding lacks spelt in ASCII."""
    return text if text.isascii() else text.encode(encoding, "labe-spell").decode(encoding)
