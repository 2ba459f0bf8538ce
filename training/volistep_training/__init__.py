"""What runs on the host: pipelines, export and evaluation."""
