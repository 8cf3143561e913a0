"""Tuned paths for the built-in walks. Each gives what a general solver gives, only sooner.

A newcomer can skip this package. Tests tie every path in it to a general solver.
"""
