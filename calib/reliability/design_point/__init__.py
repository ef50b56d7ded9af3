"""The search for design points: FORM, and the multistart search behind it."""
