"""Many models, each trained on some recordings and scored on others: pipelines compared, and electrodes."""
