"""One input format per file, and adapters for other libraries' objects."""
