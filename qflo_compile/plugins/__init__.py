"""qflo's synthesis as a pass inside other libraries."""
