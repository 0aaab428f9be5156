"""Steps from one `Estimator` to another: for non-response, reserves, calibration and so on."""
