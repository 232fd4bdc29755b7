"""Code that tests, benchmarks and fault runs share."""
