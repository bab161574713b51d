"""What every format ends in: collecting terms, mapping fermions, and checking the sum."""
