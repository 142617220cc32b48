"""YAML files as fields.

Only PyYAML's parser is used. Its loader would read `1e-3` as text, `010` as 8 and `no` as false, drop a
repeated key, and expand aliases without limit.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from dffm_cli import limits
from dffm_cli.errors import InputError, quoted
from dffm_cli.reading.field import Field
from dffm_cli.reading.text import read_text

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_TOO_DEEP = f"nested deeper than the limit of {limits.YAML_DEPTH}. Flatten it."
# A pasted formula may begin with a bracket or |x|, which YAML would take for a list or a block.
_BRACKETED_FORMULA = re.compile(
    r"^(objective *: +)((?:\[|\|(?![-+\d]* *(?:#|$)))[^\n#]*(?:\n +[^\s#][^\n#]*)*)", re.I | re.M
)
_BARRED_ITEM = re.compile(r"^( *- +)(\|[^\n#|]+\|[^\n#]*)", re.M)
_NUMBER_LIST = re.compile(r"#.*|(?<![\w\"'])\[[-+−\d., eE]*\]")
_CURLY_QUOTES = re.compile(r"(?<=[ \[{,])[“„‘]([^\n“”„‘’]*)[”“’](?= *(?:[\]},#]|$))", re.M)


def read_yaml(path: Path) -> Field:
    text = _mend(read_text(path))
    _check_commas(text, path)
    try:
        return _Composer(yaml.parse(text, _LOADER), str(path)).document()
    except yaml.MarkedYAMLError as error:
        marks = [mark.line + 1 for mark in (error.context_mark, error.problem_mark) if mark]
        lines = f"line {marks[0]}" if len(set(marks)) == 1 else f"lines {marks[0]} to {marks[-1]}"
        if "nesting depth" in str(error.problem):  # libyaml looks ahead, and may meet its own limit before ours
            raise InputError(f"{path}, {lines}: {_TOO_DEEP}") from None
        raise InputError(
            f"{path}, {lines}: this is not valid YAML: {error.problem}. Check the indentation and the "
            "brackets, and put quotes around text that holds ':', '#' or starts with a symbol."
        ) from None
    except yaml.YAMLError as error:
        raise InputError(f"{path}: {str(error).splitlines()[0]}. Remove that character.") from None


def _mend(text: str) -> str:
    """Repair what YAML forbids but cannot be misread. Line numbers do not change."""
    text = re.sub(r"^[ \t]+", lambda indent: indent[0].replace("\t", "  "), text, flags=re.M)
    text = re.sub(r"(?<=[:\-])\t+", " ", text)
    text = _CURLY_QUOTES.sub(lambda found: _single_quoted(found[1]), text)
    for formula in (_BRACKETED_FORMULA, _BARRED_ITEM):
        text = formula.sub(lambda found: f"{found[1]}{_single_quoted(found[2].rstrip())} ", text)
    return text


def _check_commas(text: str, path: Path) -> None:
    """YAML would read [0,5, 1,5] as four whole numbers."""
    for found in _NUMBER_LIST.finditer(text):
        if found[0][0] == "[" and re.search(r"\d,\d", found[0]) and re.search(r"\d, +[-+−\d]", found[0]):
            line = text.count("\n", 0, found.start()) + 1
            raise InputError(
                f"{path}, line {line}: {quoted(found[0])} is ambiguous. Put a space after each comma between "
                "numbers, or with decimal commas separate the numbers by semicolons: [0,5; 1,5]."
            )


def _single_quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


class _Composer:
    def __init__(self, events: Iterator[Any], name: str) -> None:
        self.events, self.name = events, name
        self.anchors: dict[str, tuple[Field, int, int]] = {}  # the field, its values and its height
        self.values = 0
        self.deepest = 0

    def document(self) -> Field:
        documents = [
            self.node(next(self.events), 0) for event in self.events if isinstance(event, yaml.DocumentStartEvent)
        ]
        filled = [document for document in documents if document.value is not None]
        if len(filled) > 1:
            raise filled[1].error("a second document starts here. Keep one in each file.")
        if not filled:
            raise InputError(f"{self.name}: the file is empty. `dffm run --help` shows an example.")
        return Field(filled[0].value, self.name)

    def count(self, values: int, depth: int, place: str) -> None:
        self.values += values
        self.deepest = max(self.deepest, depth)
        if depth > limits.YAML_DEPTH:
            raise InputError(f"{place}: {_TOO_DEEP}")
        if self.values > limits.YAML_VALUES:
            raise InputError(
                f"{place}: with aliases expanded, the file passes the limit of {limits.YAML_VALUES:,} "
                "values. Move large data into a Python objective."
            )

    def node(self, event: Any, depth: int) -> Field:
        place = f"{self.name}, line {event.start_mark.line + 1}"
        breaks = event.end_mark.line - event.start_mark.line
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise InputError(f"{place}: no anchor &{event.anchor} ends above. If this is text, quote it.")
            field, values, height = self.anchors[event.anchor]
            self.count(values, depth + height, place)
            return field
        if event.tag and event.tag.rpartition(":")[2] not in ("str", "int", "float", "bool", "seq", "map"):
            raise InputError(f"{place}: YAML tags such as {quoted(event.tag)} are not read. Remove the tag.")
        values_before, deepest_before, self.deepest = self.values, self.deepest, depth
        self.count(1, depth, place)
        if isinstance(event, yaml.ScalarEvent):
            lines = breaks + (-1 if event.style in ("|", ">") else 1)
            empty = not event.style and event.value in ("", "~", "null")
            field = Field(None if empty else event.value, place, lines > 1, "quoted" if event.style else "plain")
            self.count(len(event.value) // 100, depth, place)  # long text is not free to repeat
        elif isinstance(event, yaml.SequenceStartEvent):
            field = Field(list(self.children(depth)), place)
        else:
            field = Field(self.mapping(depth), place)
        if event.anchor:
            self.anchors[event.anchor] = (field, self.values - values_before, self.deepest - depth)
        self.deepest = max(self.deepest, deepest_before)
        return field

    def children(self, depth: int) -> Iterator[Field]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield self.node(event, depth + 1)

    def mapping(self, depth: int) -> dict[str, Field]:
        merged: dict[str, Field] = {}
        own: dict[str, Field] = {}
        children = self.children(depth)
        for key in children:
            name, value = key.text("a key").strip(), next(children)
            if name == "<<":
                for source in value.items():
                    merged = source.entries("a merged value") | merged
            elif name in own:
                raise key.error(f"{quoted(name)} is given twice (also at {own[name].place}). Remove one.")
            else:
                own[name] = replace(value, place=key.place)
        return merged | own
