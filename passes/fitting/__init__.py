"""The stage `fitting`: shallow circuits on a layout's couplers, fitted to the target."""
