"""Readers of files and of other libraries' objects. Nothing is evaluated or unpickled."""
