"""Rule 513A, Risk Controls, a file for each control."""
