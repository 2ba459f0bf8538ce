"""The gait phase from EEG. Only `network` needs PyTorch, and it is imported only to train."""
