"""Steps that the tasks share, from their options to the typed result."""
