"""The daemon's side of the live page: its buttons, its history of commands, and the warm-up."""
