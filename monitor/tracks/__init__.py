"""Forecasting and scoring: what each model said of a day, and how the day judged it."""
