"""Checks that the stored results follow from the stored inputs, and that the audit log is whole."""
