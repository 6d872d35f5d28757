"""The mock analyzer as a pytest fixture."""
