"""The decisions, a file for each rule. A rule refuses before it changes anything."""
