"""From raw counts to windows of band-passed EEG, in fixed point."""
