"""Planning: the simulation methods, and the search for the cheapest plan that reaches a precision."""
