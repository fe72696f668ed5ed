"""The frozen values that pass between the stages. Each prints so that it can be read."""
