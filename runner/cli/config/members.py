"""A set of models, spelled out as the settings of each member."""

from collections.abc import Callable, Iterator

from runner.cli.config.files import Node
from runner.errors import InputError


def members(
    node: Node, read: Callable[[str], Node], fill_in: Callable[[Node], Node], within: tuple[str, ...] = ()
) -> Iterator[Node]:
    """`read` gives a model's file by its name, and `fill_in` resolves the `${...}` in that."""
    if "members" not in node:
        yield node
        return
    if extra := sorted(set(node) - {"name", "members"}):
        raise InputError(
            f"model has both members and {extra[0]}. Start from model=all, and give a member its own "
            "settings as in {model: cvar, name: cvar_90, level: 0.9}."
        )
    if not isinstance(node["members"], list) or not node["members"]:
        raise InputError("model.members must be a list of models, such as [stochastic,robust].")
    for entry in node["members"]:
        changes = dict(entry) if isinstance(entry, dict) else {"model": entry}
        if "model" not in changes and "_target_" in changes:
            yield changes
            continue
        option = changes.pop("model", None)
        if not isinstance(option, str):
            raise InputError(f"model.members: {entry} names no model. Write {{model: NAME, ...}}.")
        if option in within:
            raise InputError(f"model.members: {option} is a member of itself. Remove it.")
        member = fill_in({"name": option} | read(option) | changes)
        yield from members(member, read, fill_in, (*within, option))
