"""The command line.

`main` is the entry point, `parser` lists the commands, and `commands` has a module for each. All these modules are
loaded even for `moqref --help`. So that it stays quick, they import anything heavy only inside their functions.
"""
