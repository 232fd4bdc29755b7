"""Records and snapshots, written and folded. It never imports `rules/`, so it decides nothing."""
