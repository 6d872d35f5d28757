"""Plans, the operator, the runner and the procedures."""
