"""The table of rules, and its resolution. docs/reference/guessing.md lists the same rules in the same order."""

from collections.abc import Callable

from . import checks, named_nodes, named_times, roles_by_value, time_columns
from .column_values import UnclearError
from .draft import Draft, Finding

RULES: tuple[Callable[[Draft], Finding], ...] = (
    # What the names mean in this table
    named_nodes.values_overrule_name,
    named_nodes.from_and_to_hold_clocks,
    named_nodes.uid_is_no_node,
    named_nodes.paired_names,
    named_nodes.head_and_tail,
    # Roles by name
    named_nodes.named_source,
    named_nodes.named_target,
    named_times.named_time,
    named_nodes.source_is_a_channel,
    named_nodes.one_key_for_both_ends,
    named_times.year_month_and_day,
    named_times.start_beside_end,
    named_times.several_times_in_a_cell,
    # Roles by values and position
    roles_by_value.not_a_table_of_edges,
    roles_by_value.time_by_values,
    roles_by_value.pair_that_shares_values,
    roles_by_value.row_id_in_front,
    roles_by_value.third_column_rivals_target,
    roles_by_value.left_over_end,
    roles_by_value.left_over_pair,
    # The parts of the time
    time_columns.date_beside_time_of_day,
    time_columns.hour_beside_date,
    time_columns.clock_beside_date,
    time_columns.zone_after_clock,
    time_columns.month_without_year,
    time_columns.clock_digits_in_a_format,
    time_columns.spelling_of_parts,
    # Checks of the result
    checks.ends_unlike_a_network,
    checks.times_mix_units,
    checks.times_span_too_long,
    checks.marks_of_removal,
)
"""A rule is a function, and goes by that function's name. It sees what the rules above it have chosen."""


def resolve(draft: Draft) -> None:
    """Apply each rule in turn. A choice goes into the draft, and the first doubt is raised."""
    for rule in RULES:
        if finding := rule(draft):
            draft.applied.append(rule.__name__)
            if isinstance(finding, UnclearError):
                raise finding
            draft.accept(finding)
