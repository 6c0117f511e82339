"""A reader for each format of recording, with the parts that it needs."""
