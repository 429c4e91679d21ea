"""Guess which column of a table has which role.

| Part       | Modules                                                         |
|------------|-----------------------------------------------------------------|
| Vocabulary | `column_names`, `time_units`                                    |
| Profile    | `column_values`                                                 |
| Rules      | `named_nodes`, `named_times`, `roles_by_value`, `time_columns`  |
| Checks     | `checks`, the rules that hold a choice against the values       |
| Resolution | `draft` is what a rule sees, and `rules` is their table         |

`column_roles.choose_layout` is the way in. For a table of stays it is `stay_roles.choose_stay_layout`, with the
vocabulary in `stay_names`. `stay_signs` tells such a table when it was given as edges.
"""
