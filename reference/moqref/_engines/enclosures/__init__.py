"""The fast path: costs and tables as proven enclosures or fractions. It uses no record, so it can check them."""
