"""The web console and the phone pendant: a client of the gRPC API, in a process of its own."""
