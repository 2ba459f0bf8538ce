"""From a fitted decoder to a checked ONNX graph, and onto the disk."""
