"""The orthosis side: the protocol, a receiver to build a controller on, and a simulated orthosis."""
