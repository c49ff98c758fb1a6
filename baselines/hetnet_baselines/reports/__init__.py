"""Showing and storing a comparison."""
