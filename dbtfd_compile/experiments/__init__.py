"""Circuits that measure a prepared state, and estimates from their shots."""
