"""Beats: finding them, judging them, and making one that represents a recording."""
