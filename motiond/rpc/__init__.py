"""The gRPC services, and conversion between messages and arrays. Internal to the daemon."""
