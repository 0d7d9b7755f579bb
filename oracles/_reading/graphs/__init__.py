"""Edge lists, and the tables that look like them."""
