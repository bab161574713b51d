"""Hamiltonians that change with time: formulas, tables and functions, and the polynomials that stand for them."""
