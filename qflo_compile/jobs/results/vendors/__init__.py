"""One file for each vendor's forms of a result. Objects are known by their attributes, and no SDK is imported."""
