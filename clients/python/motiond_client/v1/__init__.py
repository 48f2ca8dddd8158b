"""The messages and stubs of the gRPC API, generated from proto/ by `make stubs`."""
