"""Drawings of a result."""
