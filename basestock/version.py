"""The release number. Every job stores it, since a seed repeats a result only within a release."""

__version__ = "0.2.0"
