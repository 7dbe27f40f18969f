"""What becomes of each input attribute of PyPSA's components: it is read, is irrelevant, or is refused.

An attribute that is not named here, as a later PyPSA may bring, is refused unless it has its default.
"""

from runner.formats.systems.pypsa_network.installed import attributes


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


_POWER = "active p_nom p_nom_extendable p_nom_set p_nom_opt p_min_pu p_max_pu"
_BRANCH = """active bus0 bus1 type x r num_parallel v_ang_max
    s_nom s_nom_extendable s_nom_set s_nom_opt s_max_pu"""
_COMMITMENT = """start_up_cost shut_down_cost stand_by_cost min_up_time min_down_time up_time_before
    down_time_before ramp_limit_start_up ramp_limit_shut_down p_init p_nom_mod"""

# The readers either model these or refuse the values that they cannot.
READ = {
    "buses": _names("v_nom carrier"),
    "loads": _names("active bus p_set sign"),
    "generators": _names(
        f"""{_POWER} {_COMMITMENT} bus sign p_set committable marginal_cost marginal_cost_quadratic
        ramp_limit_up ramp_limit_down carrier"""
    ),
    "storage_units": _names(
        f"""{_POWER} bus marginal_cost max_hours efficiency_store efficiency_dispatch cyclic_state_of_charge
        state_of_charge_initial state_of_charge_set state_of_charge inflow standing_loss spill_cost"""
    ),
    "lines": _names(f"{_BRANCH} length carrier"),
    "transformers": _names(f"{_BRANCH} tap_ratio tap_position phase_shift phase_shift_min phase_shift_max"),
    "links": _names(f"{_POWER} bus0 bus1"),
    "line_types": _names("x_per_length r_per_length"),
    "transformer_types": _names("s_nom vsc vscr phase_shift tap_neutral tap_step"),
    "global_constraints": _names("type"),
    "stores": _names("active"),
    "processes": _names("active"),
}
# Nothing of these enters the linear optimum, once global constraints are refused.
IRRELEVANT_KINDS = _names("carriers shapes shunt_impedances sub_networks")

_LABELS = "type carrier control unit location weight references mounting cross_section"
_AC_POWER_FLOW = "q_set v_mag_pu_set v_mag_pu_min v_mag_pu_max v_ang_min g b model tap_side"
_INVESTMENT = """p_nom_min p_nom_max p_nom_mod s_nom_min s_nom_max s_nom_mod capital_cost overnight_cost
    fom_cost discount_rate build_year lifetime length terrain_factor"""
_PER_PERIOD = "state_of_charge_initial_per_period cyclic_state_of_charge_per_period"
_ONLY_WITH_WHAT_IS_REFUSED = "maintenance_duration maintenance_pu maintenance_events cyclic_delay"
_IRRELEVANT = _names(f"{_LABELS} {_AC_POWER_FLOW} {_INVESTMENT} {_PER_PERIOD} {_ONLY_WITH_WHAT_IS_REFUSED}")
_ALSO_IRRELEVANT = {
    "buses": _names("x y"),
    "generators": _names("efficiency"),  # It counts fuel, for global constraints.
    "links": _names(_COMMITMENT) - {"ramp_limit_start_up", "ramp_limit_shut_down"},
    "line_types": _names("f_nom c_per_length i_nom"),
    "transformer_types": _names("f_nom v_nom_0 v_nom_1 pfe i0 tap_min tap_max"),
}
# Whether these exist is all that matters.
_JUDGED_WHOLE = ("global_constraints", "stores", "processes")

_LINKS = "a link here is lossless, free, and dispatched at will"
REFUSED = {
    "generators": dict.fromkeys(("e_sum_min", "e_sum_max"), "limits on a generator's energy are not modelled")
    | {"maintainable": "maintenance is not scheduled"},
    "storage_units": {
        "sign": "a plant's power is in MW, and positive when it generates",
        "marginal_cost_quadratic": "a plant has one cost for each MWh generated",
        "marginal_cost_storage": "a cost of holding energy is not modelled",
    }
    | dict.fromkeys(("p_set", "p_dispatch_set", "p_store_set"), "the market sets a plant's power"),
    "links": dict.fromkeys(
        _names(
            """efficiency marginal_cost marginal_cost_quadratic p_set committable maintainable delay
            ramp_limit_up ramp_limit_down ramp_limit_start_up ramp_limit_shut_down"""
        ),
        _LINKS,
    ),
}


def is_irrelevant(kind: str, attribute: str) -> bool:
    if attribute in READ.get(kind, ()):
        return False
    if kind in IRRELEVANT_KINDS or kind in _JUDGED_WHOLE or not attributes(kind)[attribute].is_input:
        return True
    return attribute in _IRRELEVANT or attribute in _ALSO_IRRELEVANT.get(kind, ())


def default_if_needed(kind: str, attribute: str) -> str | bool | float | None:
    """The default of a column that must be read from the files; None for any other."""
    if is_further_port(kind, attribute):
        return ""
    if attribute not in attributes(kind) or is_irrelevant(kind, attribute):
        return None
    return attributes(kind)[attribute].default


def is_further_port(kind: str, attribute: str) -> bool:
    """A link's bus2, bus3 and so on, which PyPSA's table does not list."""
    number = attribute.removeprefix("bus")
    return kind == "links" and number.isdecimal() and int(number) > 1
