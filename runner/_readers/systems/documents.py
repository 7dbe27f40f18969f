"""YAML and JSON as plain data, and their validation into typed records."""

import json
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

import yaml
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from runner._errors import InputError
from runner._readers.systems import limits
from runner._readers.systems.problems import Problems, suggestion
from runner._readers.tables import decode

Keys = tuple[str | int, ...]


def _not_a_flag(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("it should be a number")
    return value


Number = Annotated[
    float, Field(gt=-limits.MAX_MAGNITUDE, lt=limits.MAX_MAGNITUDE), BeforeValidator(_not_a_flag)
]
Whole = Annotated[int, BeforeValidator(_not_a_flag)]


class Record(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )


R = TypeVar("R", bound=Record)


@dataclass(frozen=True)
class Document:
    """Nested data from a file or a config group. `lines` holds each key's line where it is known."""

    source: str
    data: Any
    lines: Mapping[Keys, int] = field(default_factory=dict)

    def place(self, *keys: str | int) -> str:
        line = next((self.lines[keys[:n]] for n in range(len(keys), 0, -1) if keys[:n] in self.lines), None)
        path = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys).lstrip(".")
        return ", ".join(part for part in (self.source, line and f"line {line}", path) if part)

    def parse(self, kind: type[R], problems: Problems, *keys: str | int) -> R | None:
        """The data under `keys` as a record, or None after reporting why not."""
        data = self.data
        for key in keys:
            data = data[key]
        try:
            return kind.model_validate(data)
        except ValidationError as error:
            for detail in error.errors(include_url=False):
                problems.add(self.place(*keys, *detail["loc"]), _explain(kind, detail))
            return None


def _explain(kind: type[Record], detail: Mapping[str, Any]) -> str:
    if detail["type"] == "missing":
        return "this key is missing. Add it."
    if detail["type"] == "extra_forbidden":
        *parents, key = detail["loc"]
        for parent in parents:
            if parent in kind.model_fields:
                kind = get_args(kind.model_fields[parent].annotation)[-1]
        return f"unknown key. {suggestion(str(key), kind.model_fields)}"
    found = "an empty value" if detail["input"] is None else f"{detail['input']!r:.60}"
    wanted = detail["msg"].removeprefix("Value error, ").replace("Input", "it", 1).split(", unable")[0]
    if detail["type"] in ("model_type", "dict_type"):
        wanted = "it should be a set of `key: value` pairs"
    if detail["type"] == "float_parsing":
        wanted += ", with a decimal point and no unit, % or thousands separator"
    return f"{found} is not allowed: {wanted}."


def read_yaml(path: Path) -> Document:
    """Scalars stay text until a record types them, so bus `010` and plant `no` keep their names."""
    limits.require_file(path, limits.MAX_YAML_BYTES)
    text = decode(path)
    lines: dict[Keys, int] = {}

    def refuse(mark: Any, message: str) -> InputError:
        return InputError(f"{path}, line {mark.line + 1}: {message}")

    def plain(node: yaml.Node, keys: Keys) -> Any:
        if len(lines) > limits.MAX_YAML_VALUES or len(keys) > limits.MAX_YAML_DEPTH:
            raise refuse(node.start_mark, "aliases expand past the limit on values. Write the values out.")
        lines.setdefault(keys, node.start_mark.line + 1)
        if isinstance(node, yaml.ScalarNode):
            return None if not node.style and node.value in ("", "~", "null", "Null", "NULL") else node.value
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
        return mapping

    try:
        depth = 0
        for event in yaml.parse(text, yaml.BaseLoader):
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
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
    return Document(str(path), {} if root is None else plain(root, ()), lines)


def read_json(path: Path) -> Document:
    limits.require_file(path, limits.MAX_JSON_BYTES)

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        mapping = dict(pairs)
        if len(mapping) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise InputError(f"{path}: the key {key!r} is repeated. Keep one, or rename the other.")
        return mapping

    try:
        return Document(str(path), json.loads(decode(path), object_pairs_hook=without_repeats))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: this is not valid JSON ({error}). Mend it or download it again.") from None
