"""From a file and its flags to an objective and a constraint."""
