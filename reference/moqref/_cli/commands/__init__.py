"""A module for each command of the command line.

Each has two functions: `add_parser(commands)` declares the command and its flags, and `run(options)` carries it out
and returns the exit status.
"""
