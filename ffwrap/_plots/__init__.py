"""Drawings of a solution."""
