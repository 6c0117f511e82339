"""From a source's chunks to an orderly stream: its thread, timestamps, rate and ring buffer."""
