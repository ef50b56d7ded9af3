"""The review of a study for likely slips of its author. Each kind has its module, and `review` runs them all."""
