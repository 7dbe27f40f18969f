"""Nested keys become a typed class, or an error that names every key that is wrong."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import asdict, fields, is_dataclass
from functools import cache
from typing import Any, TypeVar, cast

from pydantic import ConfigDict, TypeAdapter, ValidationError

from runner.errors import InputError, suggestion

Typed = TypeVar("Typed", bound=Any)
_Suggest = Callable[[str, Collection[str]], str]
_RULES = ConfigDict(extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)


def checked(
    kind: type[Typed], values: Mapping[str, Any], prefix: str = "", suggest: _Suggest = suggestion
) -> Typed:
    """`prefix` goes before the keys in messages, and `suggest` gives the remedy for an unknown key."""
    try:
        (typed,) = _adapter(cast(Any, kind)).validate_python([values])
    except ValidationError as error:
        problems = [_explain(kind, detail, prefix, suggest) for detail in error.errors(include_url=False)]
        raise InputError("\n".join(dict.fromkeys(problems))) from None
    read = flatten(asdict(typed))
    for key, given in flatten(values).items():
        if _has_flag(given) and not _has_flag(read[key]):  # pydantic reads true as 1.
            raise InputError(f"{prefix}{key}={given} is not allowed: it should be a number.")
    return typed


def flatten(nested: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """By dotted key."""
    flat: dict[str, Any] = {}
    for key, value in nested.items():
        flat |= flatten(value, f"{prefix}{key}.") if isinstance(value, dict) else {f"{prefix}{key}": value}
    return flat


@cache
def _adapter(kind: Any) -> TypeAdapter:
    """Of a list, since pydantic takes no rules for a dataclass that stands alone."""
    return TypeAdapter(list[kind], config=_RULES)


def _has_flag(value: object) -> bool:
    return any(map(_has_flag, value)) if isinstance(value, list | tuple) else isinstance(value, bool)


def _explain(kind: Any, detail: Mapping[str, Any], prefix: str, suggest: _Suggest) -> str:
    if isinstance(cause := detail.get("ctx", {}).get("error"), InputError):
        return str(cause)
    path, found = [], detail["input"]
    for name in detail["loc"][1:]:
        if not is_dataclass(kind):
            break
        path.append(str(name))
        types = {field.name: field.type for field in fields(kind)}
        if name not in types:
            known = [".".join([*path[:-1], sibling]) for sibling in types]
            return f"{prefix}{'.'.join(path)}: there is no such key. {suggest('.'.join(path), known)}"
        kind = types[name]
    key = prefix + ".".join(path)
    if detail["type"] == "missing":
        return f"{key}: this key is missing. Give it a value."
    hints = [f"it should be {hint}" for hint in getattr(kind, "__metadata__", ()) if isinstance(hint, str)]
    if detail["type"] in ("dict_type", "dataclass_type") and not hints:
        option = f"choose an option under `defaults:` with `- override /{key}: NAME`."
        remedy = f"In a file, {option}"
        if is_dataclass(kind):
            keys = ", ".join(f"{key}.{field.name}" for field in fields(kind))
            remedy = f"Set one of them: {keys}. If `--help` lists the group, a file can {option}"
        return f"{key} is {found!r:.60}, but it is a group of keys. {remedy}"
    wanted = detail["msg"].replace("Input", "it", 1).replace("'", "").split(", unable")[0]
    return (
        f"{key}={'null' if found is None else found!s:.60} is not allowed: {hints[0] if hints else wanted}."
    )
