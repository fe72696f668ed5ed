"""Devices: their graphs, gate sets, durations, calibration and noise."""
