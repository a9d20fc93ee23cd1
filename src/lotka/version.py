"""The version of Lotka."""

__version__ = "0.1.0"
