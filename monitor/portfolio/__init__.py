"""Portfolios: series derived from members, their joint models, attribution and stress."""
