"""Folders, and the formats of the files in them."""
