"""The objects that a program holds: a study, and the results of the questions about it."""
