"""Gates to text, and text back to gates."""
