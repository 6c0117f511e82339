"""The daemon: its loop, the feeds that give it samples, and what it keeps and reports."""
