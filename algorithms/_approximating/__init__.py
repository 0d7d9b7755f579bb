"""Choose on an approximation of a large facility location, and measure the picks on the data."""
