"""The probabilities, totals and variances of each way of drawing."""
