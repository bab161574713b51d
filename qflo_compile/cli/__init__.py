"""The qflo command."""
