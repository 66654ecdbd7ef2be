"""The `symfold` command: one file for each subcommand, which parses, calls the library and prints."""

from symfold.cli.app import main

__all__ = ["main"]
