"""Coupling graphs: built-in shapes, files and other libraries' objects, and the regions of them worth using."""
