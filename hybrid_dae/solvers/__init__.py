"""Numerical methods on a compiled DAE."""
