"""The messages and stubs generated from protos/. `make protos` rewrites them."""
