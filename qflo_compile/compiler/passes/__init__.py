"""One pass per file, arrays in and arrays out."""
