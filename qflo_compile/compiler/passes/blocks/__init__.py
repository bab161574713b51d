"""Resynthesis of two-qubit blocks: runs of gates on one pair of wires."""
