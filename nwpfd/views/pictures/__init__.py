"""Pictures of stored runs: panels for each kind of data, and the figures and films made of them."""
