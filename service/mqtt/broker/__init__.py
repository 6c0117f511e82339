"""The embedded broker: its conversation with each client, and who gets which message."""
