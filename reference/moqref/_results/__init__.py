"""The forms of a result: the JSON document, its typed view in Python, and typeset equations."""
