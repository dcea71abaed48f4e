"""Showing results and models to people."""
