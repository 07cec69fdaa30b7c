"""Statistical tests of VaR and ES forecasts."""
