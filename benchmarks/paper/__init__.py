"""The paper's numerical figures and its table of losses: `python -m benchmarks.paper`."""
