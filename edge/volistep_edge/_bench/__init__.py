"""`volistep bench`: what the runtime costs on this board."""
