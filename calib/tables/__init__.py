"""CSV files, sheets and data frames to columns. No row is left out in silence, and no doubtful number is guessed."""
