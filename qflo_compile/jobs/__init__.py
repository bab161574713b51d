"""Jobs: everything that decides every program, with no files."""
