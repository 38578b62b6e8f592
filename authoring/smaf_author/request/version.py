"""The version, stated once for the package metadata and for `--version`."""

__version__ = "1.2.0"
