"""CSV files, sheets and data frames to columns. No row is dropped, and no doubtful number is guessed."""
