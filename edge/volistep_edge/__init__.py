"""What runs on the Pi: sources, filters, inference and control."""
