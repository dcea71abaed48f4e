"""The command line."""

from montesim.cli.commands import main

__all__ = ["main"]
