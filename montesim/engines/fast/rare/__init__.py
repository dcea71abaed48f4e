"""Rare-event simulation on a table of states."""
