"""The kinds of training stage, and the learner of each."""
