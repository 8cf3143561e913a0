"""Step rules: fixation probabilities and adaptive walks."""
