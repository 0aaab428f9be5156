"""Planning a survey: its size, its strata, which design to use, and what the last one teaches."""
