"""YAML as a tree that keeps each value's raw text and line. PyYAML's own typing is never used."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from labe import limits
from labe.errors import LabeError, unknown
from labe.readers.text import NUMBER, decode, read_bytes

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029]")
_QUOTES = "Inside double quotes a backslash starts an escape; put the text in single quotes"
_NULLS = ("", "~", "null", "Null", "NULL")
_FREE_TEXT = ("label", "latex", "cause", "row", "column")
"""Under these keys a bare `null` or `~` is text: a row may be called so, and published values are matched by label."""


@dataclass(frozen=True)
class Node:
    """A value of a config, with its file and line (`where`) and the key under which it stands (`name`).

    `value` is text, a list of nodes, a dict of nodes, a Python function, or a frozen SciPy law. Each method reads it as
    one type, or raises an error that names the key and the line.
    """

    value: Any
    where: str
    name: str = "the file"
    key_where: str = ""
    null: bool = False
    """Whether YAML's core schema reads the text as null."""
    uncut: str = ""
    """The text as it was meant, if it lacks quotes and YAML has cut it at a comma between parentheses."""

    def error(self, cause: str) -> LabeError:
        return LabeError(cause, self.where)

    def _expected(self, what: str) -> LabeError:
        text = repr(self.value[:80]) if self.value and isinstance(self.value, str) else "nothing"
        found: dict[type, str] = {list: "a list", dict: "a mapping", str: text}
        return self.error(f"{self.name} must be {what}, but is {found.get(type(self.value), 'a function')}")

    def text(self) -> str:
        if not isinstance(self.value, str) or not self.value.strip():
            raise self._expected("text")
        return " ".join(self.value.split())

    def label(self) -> str:
        if len(self.text()) > limits.LABEL_LENGTH:
            raise self.error(f"{self.name} is longer than {limits.LABEL_LENGTH} characters, which is the limit")
        return self.text()

    def word(self) -> str:
        """A name, in any letter case and with -, _ or spaces between its parts."""
        return re.sub("[ _–]", "-", self.text().lower())

    def choice(self, choices: Iterable[str]) -> str:
        if self.word() not in choices:
            raise self.error(unknown(self.name, self.text(), choices))
        return self.word()

    def flag(self) -> bool:
        return self.choice(("true", "false", "yes", "no")) in ("true", "yes")

    def number(self, low: float = -math.inf, high: float = math.inf) -> float:
        text = self.value.strip().replace("−", "-") if isinstance(self.value, str) else ""
        if not NUMBER.fullmatch(text) or not math.isfinite(float(text)):
            raise self._expected("a finite number" + (" with a decimal point" if "," in text else ""))
        if not low <= float(text) <= high:
            raise self.error(f"{self.name} must lie from {low:g} to {high:g}, but is {text}")
        return float(text)

    def integer(self, low: int, high: int) -> int:
        if not self.number(low, high).is_integer():
            raise self._expected("a whole number")
        return int(self.number())

    def items(self, most: int) -> list["Node"]:
        """The items of a list, of which there may be `most`. A single value counts as a list of one."""
        if not self.value:
            raise self.error(f"{self.name} is empty")
        nodes = self.value if isinstance(self.value, list) else [self]
        if len(nodes) > most:
            raise self.error(f"{self.name} has {len(nodes)} entries; the limit is {most}")
        return [Node(node.value, node.where, self.name) for node in nodes]

    def fields(self, allowed: Iterable[str], required: Iterable[str] = ()) -> dict[str, "Node"]:
        """The values of a mapping by key. An unknown or a missing key is an error."""
        if not isinstance(self.value, dict):
            raise self._expected(f"a mapping with the keys {', '.join(allowed)}")
        for key, node in self.value.items():
            if key not in allowed:
                raise LabeError(unknown("key", key, allowed), node.key_where or node.where)
        for key in required:
            if key not in self.value:
                raise self.error(f"the key '{key}' is missing")
        return self.value


def argument(value: object, name: str) -> Node:
    """A value from the command line or a Python call, to be checked as one in a config is."""
    return Node(str(value), "", name)


def _uncut(source: str, start: int, end: int) -> str:
    """The text from `start` on up to where its parentheses close, if the value that ends at `end` leaves one open."""
    if source.count("(", start, end) <= source.count(")", start, end) or not re.match(" *,", source[end : end + 9]):
        return ""
    line, depth = source[start : start + limits.FORMULA_LENGTH].partition("\n")[0], 0
    for k, character in enumerate(line):
        depth += (character == "(") - (character == ")")
        if depth == 0 and character in ",]}":
            return line[:k].strip()
    return line.strip() if depth == 0 else ""


def _refuse_cut(node: Node, name: str) -> None:
    for item in node.value if isinstance(node.value, list) else [node]:
        if item.uncut:
            remedy = f"{name}: '{item.uncut}'" if item is node else f"'{item.uncut}'"
            raise item.error(f"YAML ends the value of {name} at its first comma. Put it in single quotes: {remedy}")


def _mapping(pairs: Iterable[tuple[Node, Node]]) -> dict[str, Node]:
    """A key whose value is null is left out, even if `<<` merges it in. In `<<: [*a, *b]` the first has priority."""
    fields: dict[str, Node] = {}
    merged: dict[str, Node] = {}
    for key, node in pairs:
        name = Node(key.value, key.where, "a key").word().replace("-", "_")
        if name == "<<":
            for source in reversed(node.value if isinstance(node.value, list) else [node]):
                if not isinstance(source.value, dict):
                    raise key.error("<< merges a mapping or a list of mappings, such as [*a, *b]")
                merged |= source.value
        elif node.null and fields and NUMBER.fullmatch(key.value.strip()):
            raise key.error(
                f"YAML ends the value of {[*fields][-1]} at its first comma, before {key.value}. "
                "Put several values in square brackets, such as [0.5, 1, 2], and write decimals with a point"
            )
        elif name in fields:
            raise key.error(f"duplicate key '{name}' (first at {fields[name].key_where}); remove one")
        else:
            if name not in (*_FREE_TEXT, "title"):
                _refuse_cut(node, name)
            null = node.null and not (node.value and name in _FREE_TEXT)
            fields[name] = Node(node.value, node.where, name, key.where, null)
    return {name: node for name, node in (merged | fields).items() if not node.null}


class _Builder:
    """Builds nodes from PyYAML's parser events. It counts the values that aliases expand to, to enforce the limit."""

    def __init__(self, text: str, name: str) -> None:
        self.events = yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        self.source, self.name = text, name
        self.count = 0
        self.anchors: dict[str | None, tuple[Node, int]] = {}

    def documents(self) -> list[Node]:
        nodes = [self.build(event, 0) for event in self.events if isinstance(event, yaml.NodeEvent)]
        return [node for node in nodes if node.value != ""]

    def build(self, event: Any, depth: int) -> Node:
        where, before = f"{self.name}:{event.start_mark.line + 1}", self.count
        start, end = event.start_mark.index, event.end_mark.index
        if isinstance(event, yaml.AliasEvent) and event.anchor not in self.anchors:
            raise LabeError(f"the alias *{event.anchor} refers to nothing before it", where)
        self.count += self.anchors[event.anchor][1] if isinstance(event, yaml.AliasEvent) else 1
        if self.count > limits.YAML_NODES:
            raise LabeError(
                f"the file, with its aliases expanded, passes the limit of {limits.YAML_NODES:,} values", where
            )
        if depth > limits.NESTING:
            raise LabeError(f"the nesting is deeper than {limits.NESTING} levels, which is the limit", where)
        if isinstance(event, yaml.AliasEvent):
            return self.anchors[event.anchor][0]
        if event.tag and not re.fullmatch(r"tag:yaml.org,2002:(str|int|float|bool|null|seq|map)", event.tag):
            raise LabeError(f"YAML tags such as {event.tag!r} are not supported", where)
        if isinstance(event, yaml.ScalarEvent):
            if event.style == '"' and (control := _CONTROL.search(event.value)):
                raise LabeError(f"the text holds the control character {control[0]!r}. {_QUOTES}", where)
            text = "" if event.tag == "tag:yaml.org,2002:null" else event.value
            null = text in _NULLS and (event.implicit[0] or str(event.tag).endswith(":null"))
            uncut = "" if event.style else _uncut(self.source, start, end)
            node = Node(text, where, null=null, uncut=uncut)
        else:
            children = []
            while not isinstance(child := next(self.events), yaml.CollectionEndEvent):
                children.append(self.build(child, depth + 1))
            is_list = isinstance(event, yaml.SequenceStartEvent)
            node = Node(children if is_list else _mapping(zip(children[::2], children[1::2])), where)
        if event.anchor:
            self.anchors[event.anchor] = (node, self.count - before)
        return node


def read_yaml(path: Path) -> Node:
    text = decode(read_bytes(path, limits.CONFIG_BYTES), str(path)).replace("\xa0", " ")
    if control := re.search("[\x00-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]", text):
        line = text.count("\n", 0, control.start()) + 1
        raise LabeError(f"the file holds the control character {control[0]!r}", f"{path}:{line}")
    try:
        documents = _Builder(text, str(path)).documents()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        cause = f"not valid YAML: {error.problem}"
        if error.context and error.context_mark:
            cause += f" ({error.context} that starts on line {error.context_mark.line + 1})"
        if re.search("escape|hexd", cause):
            cause += f". {_QUOTES}"
        elif tab := re.search(r"(?m)^[ -]*\t[ \t]*[^\s#]", text):
            tab_line = text.count("\n", 0, tab.start()) + 1
            cause += (
                f". Line {tab_line} is indented with a tab, which YAML does not allow: indent with spaces, not tabs"
            )
        elif joined := re.search(r"(?m)^[ -]*([a-z_]+):(\S+)", text):
            cause += f". A colon needs a space after it: write '{joined[1]}: {joined[2][:40]}'"
        raise LabeError(cause, f"{path}:{line + 1}") from None
    if not documents:
        raise LabeError("the file is empty", f"{path}:1")
    if len(documents) > 1:
        raise documents[1].error("the file holds more than one YAML document")
    return documents[0]


def from_python(value: Any, where: str, depth: int = 0) -> Node:
    """The same tree from dicts and lists. A key whose value is None is left out."""
    if depth > limits.NESTING:
        raise LabeError(f"the nesting is deeper than {limits.NESTING} levels, which is the limit", where)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        keys = [(Node(str(key), f"{where}.{key}"), item) for key, item in value.items() if item is not None]
        return Node(_mapping((key, from_python(item, key.where, depth + 1)) for key, item in keys), where, where)
    if isinstance(value, list | tuple | range):
        return Node([from_python(item, f"{where}[{k}]", depth + 1) for k, item in enumerate(value)], where, where)
    if isinstance(value, str) and (control := _CONTROL.search(value.replace("\n", " "))):
        raise LabeError(f"the text holds the control character {control[0]!r}; write LaTeX as a raw string", where)
    is_law = hasattr(value, "logpdf") or hasattr(value, "logpmf")
    return Node(value if callable(value) or is_law else str(value), where, where)
