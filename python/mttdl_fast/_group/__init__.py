"""The metrics of a group, whose layout is two counts or a code."""
