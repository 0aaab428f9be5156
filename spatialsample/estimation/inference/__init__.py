"""From an `Estimator` to totals, means and their intervals, over any domain."""
