"""Stories in YAML, played on a fresh exchange through its public API."""
