"""Stages 7 to 9: from layers of rotations to native gates on a device."""
