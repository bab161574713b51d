"""One input format per file, and the recognition of a format by content."""
