"""The fast engines: the compiler of the records, the enclosures and the simulator. None imports another."""
