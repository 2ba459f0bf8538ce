"""`volistep doctor`: what on this machine would stop or slow the runtime, and what to do about it."""
