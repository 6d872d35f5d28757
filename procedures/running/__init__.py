"""Carry a plan out: the bench, the operator and the record."""
