"""The corpus is the test cases that ship with moqref. This package has its recipes and suites, and builds it."""
