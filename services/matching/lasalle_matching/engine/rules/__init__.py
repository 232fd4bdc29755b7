"""The decisions, a file for each rule. They change the model through `changes/`."""
