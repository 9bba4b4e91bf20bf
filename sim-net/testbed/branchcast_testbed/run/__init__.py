"""Running an experiment, in network namespaces or on real hosts."""
