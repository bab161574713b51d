"""The search for a layout: which qubit of a device holds each logical qubit."""
