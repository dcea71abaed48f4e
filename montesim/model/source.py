"""Reading YAML into plain data, keeping the line of every field.

Only the node tree is taken from the YAML library, so no tag can construct an object or run code.
"""

from __future__ import annotations

import codecs
import warnings
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from montesim.model.errors import Keys, ModelError, Place

MAX_BYTES = 10_000_000
MAX_FIELDS = 500_000
MAX_NESTING = 30

_CORE = "tag:yaml.org,2002:"
_PLAIN_TAGS = {"str", "int", "float", "bool", "null", "timestamp", "value", "map", "seq"}
# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_file(path: Path, shown_as: str) -> tuple[Any, Place]:
    """The file's data, and the place of its top level."""
    lines: dict[Keys, int] = {(): 1}
    top = Place(shown_as, (), lines)
    node = _compose(read_text(path, shown_as), shown_as)
    if node is None:
        raise ModelError(top, "the file is empty. 'montesim examples furnace' writes a model to start from.")
    return _Unpacker(lines).unpack(node, top), top


def on_line(file: str, line: int) -> Place:
    return Place(file, (), {(): line})


def read_text(path: Path, shown_as: str) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ModelError(Place(shown_as), f"cannot read it: {error.strerror}. Check the path.") from None
    if len(raw) > MAX_BYTES:
        raise ModelError(
            Place(shown_as), f"it is over the limit of {MAX_BYTES:,} bytes. Is it the right file?"
        )
    encoding = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), "utf-8-sig")
    try:
        return raw.decode(encoding).replace("\N{NO-BREAK SPACE}", " ")  # as in text from a web page
    except UnicodeDecodeError as error:
        place = on_line(shown_as, raw.count(b"\n", 0, error.start) + 1)
        raise ModelError(place, "this is not UTF-8 text. Save the file as UTF-8.") from None


def _compose(text: str, file: str) -> Node | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            return YAML(typ="safe", pure=True).compose(text)
    except MarkedYAMLError as error:
        line = error.problem_mark.line + 1
        opened = error.context_mark.line + 1 if error.context_mark else line
        context = f", in the part that starts on line {opened}" if opened != line else ""
        advice = (
            "Indent with spaces, not tabs" if "\\t" in error.problem else "Check indents, brackets and quotes"
        )
        raise ModelError(
            on_line(file, line), f"not valid YAML: {error.problem}{context}. {advice}."
        ) from None
    except (YAMLError, ValueError, AssertionError) as error:
        place = on_line(file, text.count("\n", 0, getattr(error, "position", 0)) + 1)
        problem = str(error).partition("\n")[0]
        raise ModelError(place, f"not valid YAML: {problem}. Save the file as plain UTF-8 text.") from None
    except RecursionError:
        raise ModelError(Place(file), f"it nests more than {MAX_NESTING} deep. Check the brackets.") from None


class _Unpacker:
    def __init__(self, lines: dict[Keys, int]) -> None:
        self.lines = lines
        self.fields = 0

    def unpack(self, node: Node, place: Place) -> Any:
        self._count(place)
        tag = str(node.tag).removeprefix(_CORE)
        if tag not in _PLAIN_TAGS:
            raise ModelError(place, f"the tag '{tag}' is not allowed: a model holds plain data. Remove it.")
        if isinstance(node, MappingNode):
            return self._mapping(node, place)
        if isinstance(node, SequenceNode):
            return [self._child(item, item, place.at(index)) for index, item in enumerate(node.value)]
        return _scalar(tag, node.value)

    def _count(self, place: Place) -> None:
        self.fields += 1
        if len(place.keys) > MAX_NESTING:
            raise ModelError(place, f"it nests more than {MAX_NESTING} deep. Does an alias hold itself?")
        if self.fields > MAX_FIELDS:
            raise ModelError(place, f"the model expands to over {MAX_FIELDS:,} fields. Use fewer aliases.")

    def _child(self, label: Node, node: Node, place: Place) -> Any:
        self.lines[place.keys] = label.start_mark.line + 1
        return self.unpack(node, place)

    def _mapping(self, node: MappingNode, place: Place) -> dict[str, Any]:
        own: dict[str, Any] = {}
        for key, value in node.value:
            if not isinstance(key, ScalarNode):
                raise ModelError(place, "a key must be a plain name. Check the braces and colons.")
            child = place.at(key.value)
            if key.value in own:
                first, self.lines[child.keys] = child.line, key.start_mark.line + 1
                raise ModelError(child, f"duplicate key, first given on line {first}. Rename or remove one.")
            own[key.value] = self._child(key, value, child)
        merged = own.pop("<<", [])
        for defaults in merged if isinstance(merged, list) else [merged]:
            if not isinstance(defaults, dict):
                raise ModelError(place.at("<<"), "only a mapping can be merged. Point the alias at one.")
            own = own | {key: value for key, value in defaults.items() if key not in own}
        return own


def _scalar(tag: str, text: str) -> Any:
    if tag == "null":
        return None
    if tag == "bool":
        return text.lower() in ("true", "yes", "on")
    try:
        return int(text) if tag == "int" else float(text) if tag == "float" else text
    except ValueError:
        return text  # such as .inf or 0x10, which the field's own check will explain
