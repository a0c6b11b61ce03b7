"""Recordings, and the beats and breaths in them."""
