"""The `symfold` command."""

from symfold.cli.app import main

__all__ = ["main"]
