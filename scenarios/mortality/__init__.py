"""Mortality models, life tables and the longevity shock qk."""
