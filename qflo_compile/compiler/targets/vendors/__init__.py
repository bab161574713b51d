"""One file per vendor, each with a tuple ``TARGETS``."""
