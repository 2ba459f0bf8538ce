"""From a fitted decoder to a checked ONNX or TFLite graph, and onto the disk."""
