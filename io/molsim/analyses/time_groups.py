"""The variables of these groups, as in `vocabulary`."""

GROUPS: dict[str, dict[str, str]] = {}
TYPES: dict[str, dict[str, type[str | float | int | bool]]] = {}
