"""The threads and connections around the chain and the gate."""
