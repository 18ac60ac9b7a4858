"""Data: the shipped algorithms."""
