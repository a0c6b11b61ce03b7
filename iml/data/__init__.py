"""The study: reading, checking and writing."""
