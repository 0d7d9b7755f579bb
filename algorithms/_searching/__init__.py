"""For a function whose every call is costly: spend a number of calls well."""
