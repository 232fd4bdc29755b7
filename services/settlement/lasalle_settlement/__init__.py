"""The settlement service: daily and final prices, positions, and who pays whom."""
