"""One run: its arguments, its problem, its steps, and its result."""
