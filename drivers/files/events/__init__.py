"""A recording's markers: those in its columns, those in files beside it, and how they become one list."""
