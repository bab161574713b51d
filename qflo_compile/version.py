"""The release number. Raise it whenever the same job would compile to other bytes: resuming relies on it."""

__version__ = "0.3.0"
