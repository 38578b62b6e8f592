"""Everything that is compiled, the memory that it works on, and the cache of its machine code."""
