"""YAML and JSON as plain data, and their validation against schemas."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args
from unicodedata import normalize

import yaml
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from runner.errors import InputError, listing
from runner.formats import limits
from runner.formats.problems import Problems
from runner.formats.tables.files import as_seen, decode_bytes, read_bytes

Keys = tuple[str | int, ...]


def _not_a_flag(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("it should be a number")
    return value


Number = Annotated[
    float, Field(gt=-limits.MAX_MAGNITUDE, lt=limits.MAX_MAGNITUDE), BeforeValidator(_not_a_flag)
]
Integer = Annotated[int, BeforeValidator(_not_a_flag)]


class Schema(BaseModel):
    """The keys that a user may write, and their types."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )


AnySchema = TypeVar("AnySchema", bound=Schema)


@dataclass(frozen=True)
class Document:
    """Nested data from a file or a config group. `lines` holds each key's line where it is known."""

    source: str
    data: Any
    lines: Mapping[Keys, int] = field(default_factory=dict)
    notes: Sequence[str] = ()

    def place(self, *keys: str | int) -> str:
        line = next((self.lines[keys[:n]] for n in range(len(keys), 0, -1) if keys[:n] in self.lines), None)
        path = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys).lstrip(".")
        return ", ".join(filter(None, [self.source, f"line {line}" if line else "", path]))

    def parse(self, schema: type[AnySchema], problems: Problems, *keys: str | int) -> AnySchema | None:
        """The data under `keys` with the schema's types, or None after reporting why not.

        A misspelt key is a problem, but is read as the key it resembles so that the rest is still checked.
        """
        data = reduce(getitem, keys, self.data)
        parsed, errors = _validate(schema, data)
        if unknown := [error["loc"] for error in errors if error["type"] == "extra_forbidden"]:
            data = deepcopy(data)
            for *parents, key in unknown:
                remedy = _mend_key(reduce(getitem, parents, data), key, _schema_under(schema, parents))
                problems.add(self.place(*keys, *parents, key), f"unknown key. {remedy}")
            parsed, errors = _validate(schema, data)
        for error in errors:
            problems.add(self.place(*keys, *error["loc"]), _explain(error))
        return parsed


def _validate(schema: type[AnySchema], data: Any) -> tuple[AnySchema | None, list[Any]]:
    try:
        return schema.model_validate(data), []
    except ValidationError as error:
        return None, error.errors(include_url=False)


def _schema_under(schema: type[Schema], parents: list[str | int]) -> type[Schema]:
    """Schemas nest only in lists and mappings, so keys alternate between a field and a position in it."""
    for name in parents[::2]:
        schema = get_args(schema.model_fields[str(name)].annotation)[-1]
    return schema


def _mend_key(mapping: dict[str, Any], key: str, schema: type[Schema]) -> str:
    """Renames or removes `key`, and returns the remedy."""
    value = mapping.pop(key, None)
    unused = [name for name in schema.model_fields if name not in mapping]
    if meant := get_close_matches(key.casefold()[:100], unused, n=1, cutoff=0.75):
        mapping[meant[0]] = value
        return f"Did you mean {meant[0]!r}?"
    return f"Check its indentation, or use one of: {listing(schema.model_fields, 20)}."


def _explain(detail: Mapping[str, Any]) -> str:
    if detail["type"] == "missing":
        return "this key is missing. Add it."
    found = "an empty value" if detail["input"] is None else f"{detail['input']!r:.60}"
    wanted = detail["msg"].removeprefix("Value error, ").replace("Input", "it", 1).split(", unable")[0]
    if detail["type"] in ("model_type", "dict_type"):
        wanted = "it should be a set of `key: value` pairs"
    if detail["type"] == "float_parsing":
        wanted += ", with a decimal point and no unit, % or thousands separator"
    return f"{found} is not allowed: {wanted}."


def read_yaml(path: Path) -> Document:
    """Scalars stay text until a schema types them, so bus `010` and plant `no` keep their names."""
    limits.require_file(path, limits.MAX_YAML_BYTES)
    text, notes = decode_bytes(read_bytes(path), str(path))
    text = normalize("NFC", text)  # macOS stores accents apart from their letters
    lines: dict[Keys, int] = {}

    def refuse(mark: Any, message: str) -> InputError:
        return InputError(f"{path}, line {mark.line + 1}: {message}")

    def plain(node: yaml.Node, keys: Keys) -> Any:
        if len(lines) > limits.MAX_YAML_VALUES or len(keys) > limits.MAX_YAML_DEPTH:
            raise refuse(node.start_mark, "aliases expand past the limit on values. Write the values out.")
        lines.setdefault(keys, node.start_mark.line + 1)
        if isinstance(node, yaml.ScalarNode):
            is_null = not node.style and node.value in ("", "~", "null", "Null", "NULL")
            return None if is_null else as_seen(node.value)  # YAML writers escape a no-break space
        if isinstance(node, yaml.SequenceNode):
            return [plain(item, (*keys, index)) for index, item in enumerate(node.value)]
        mapping = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise refuse(key.start_mark, "a key is a list or a mapping. Use a plain word.")
            if key.value in mapping:
                raise refuse(key.start_mark, f"the key {key.value!r} is repeated. Keep one.")
            lines[(*keys, key.value)] = key.start_mark.line + 1
            mapping[key.value] = plain(value, (*keys, key.value))
        merged = mapping.pop("<<", [])
        for shared in merged if isinstance(merged, list) else [merged]:
            if not isinstance(shared, dict):
                raise refuse(node.start_mark, "`<<` merges only sets of keys. Point it at one, or remove it.")
            mapping = shared | mapping
        return mapping

    try:
        depth = 0
        for event in yaml.parse(text, yaml.BaseLoader):
            if isinstance(event, yaml.CollectionStartEvent):
                depth += 1
            elif isinstance(event, yaml.CollectionEndEvent):
                depth -= 1
            if depth > limits.MAX_YAML_DEPTH:
                raise refuse(event.start_mark, "the nesting is deeper than any system needs. Flatten it.")
            if getattr(event, "tag", None):
                raise refuse(event.start_mark, "a case file is plain data and takes no `!` tags. Remove it.")
        root = yaml.compose(text, yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        remedy = "Indent with spaces, and quote text that holds `: ` or starts with a symbol."
        raise refuse(error.problem_mark, f"this is not valid YAML ({error.problem}). {remedy}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{path}: {str(error).splitlines()[0]}. Remove that character.") from None
    return Document(str(path), {} if root is None else plain(root, ()), lines, notes)


def read_json(path: Path) -> Document:
    limits.require_file(path, limits.MAX_JSON_BYTES)
    text, _ = decode_bytes(read_bytes(path), str(path))

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        mapping = dict(pairs)
        if len(mapping) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise InputError(f"{path}: the key {key!r} is repeated. Keep one, or rename the other.")
        return mapping

    try:
        return Document(str(path), json.loads(text, object_pairs_hook=without_repeats))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: this is not valid JSON ({error}). Mend it or download it again.") from None
