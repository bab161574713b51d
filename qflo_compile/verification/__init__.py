"""Checks of written programs. They share no gate logic with the passes."""
