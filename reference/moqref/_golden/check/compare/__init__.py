"""This package decides whether another implementation's reply to a test case passes. Start at `verdict.judge`."""
