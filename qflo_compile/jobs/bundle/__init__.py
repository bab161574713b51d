"""The output folder: manifest, index, writing, resuming, running locally and reading results."""
