"""Times and angles fitted again, to the Trotterized state, so that fewer layers will do."""
