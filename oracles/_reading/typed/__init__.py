"""Forms whose cells have types: Parquet, Arrow, JSON Lines and arrays."""
