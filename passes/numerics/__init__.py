"""What several stages share: least squares, pruning, distances and simulators."""
