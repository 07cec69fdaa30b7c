"""The Alembic history of the database."""

REVISIONS = ("0001_first_release", "0002_second_release")
"""Oldest first. Listed here so that opening an up-to-date database need not load Alembic."""
