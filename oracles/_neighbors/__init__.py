"""The search for near rows, by count or by radius, for every metric and for sparse rows."""
