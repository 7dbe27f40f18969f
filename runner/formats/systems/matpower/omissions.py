"""What a case may hold that would change the optimum, and that the market has no place for."""

from collections.abc import Collection
from dataclasses import dataclass

from runner.errors import listing
from runner.formats.problems import Problems
from runner.formats.systems.matpower.case_file import CaseFile
from runner.formats.systems.options import Unmodelled

_FIELDS: dict[Unmodelled, tuple[tuple[str, ...], str]] = {
    "reserves": (("reserves",), "reserve zones and offers (a series can give one requirement, reserve_mw)"),
    "interfaces": (("if",), "limits on interface flows"),
    "user_constraints": (("A", "l", "u", "z0", "zl", "zu", "user_constraints"), "user constraints"),
    "user_costs": (("N", "Cw", "H", "fparm"), "user costs"),
    "soft_limits": (("softlims",), "soft limits"),
}
_READ = (
    "version",
    "baseMVA",
    "bus",
    "gen",
    "branch",
    "gencost",
    "genfuel",
    "gentype",
    "dcline",
    "dclinecost",
)


@dataclass(frozen=True)
class Omissions:
    """Refuses each, unless `system.ignore` names it; then it is a note."""

    ignored: Collection[str]
    notes: list[str]
    problems: Problems

    def add(self, feature: Unmodelled, place: str, what: str, instead: str = "left out") -> None:
        if feature in self.ignored:
            self.notes.append(f"By system.ignore, {what} are {instead}. This may change the optimum.")
        else:
            remedy = f"Change the case, or add {feature} to system.ignore=[...] to have them {instead}."
            self.problems.add(place, f"{what} are not modelled, and may change the optimum. {remedy}")


def check_other_fields(case: CaseFile, omissions: Omissions) -> None:
    unread = {field.partition(".")[0]: field for field in reversed(case.fields) if field in case}
    for feature, (names, what) in _FIELDS.items():
        if found := [unread.pop(name) for name in names if name in unread]:
            omissions.add(feature, f"{case.where(found[0])} (mpc.{found[0]})", what)
    if others := [f"mpc.{name}" for name in reversed(unread) if name not in _READ]:
        omissions.notes.append(f"Not read: {listing(others)}.")
