"""What the fits of all models share: forecasts, batches, files, diagnoses and plots."""
