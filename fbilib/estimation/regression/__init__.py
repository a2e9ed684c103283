"""What a fit needs when women have covariates."""
