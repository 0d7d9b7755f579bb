"""Forms whose cells are text as it was typed: CSV and workbooks."""
