"""The false-pass campaign: random scenes with known truth, measured by the real procedures and drivers."""
