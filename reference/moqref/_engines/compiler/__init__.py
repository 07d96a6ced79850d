"""The records, compiled to Python and bound to an instance. It gives what the kernel gives, far sooner."""
