"""The experiments that ship with reefstan. Their settings are public; their code is not.

`experiment = "least-squares"` in an analysis.toml calls `least_squares.run(analysis)` here. Any
module whose name does not start with an underscore is one. docs/experiments.md has the rules.
"""
