"""The ways to store the costs of a facility location. Each is an objective that a run can ask."""
