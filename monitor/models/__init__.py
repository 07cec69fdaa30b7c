"""Forecasting models. Each follows the protocol in `base` and is listed in `registry`."""
