"""Reading recordings: each format gives the same named channels."""
