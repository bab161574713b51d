"""Steps from a problem to a cheaper one with nearly the same answer. Each bounds how far it moves that answer."""
