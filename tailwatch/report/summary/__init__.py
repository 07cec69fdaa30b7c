"""The pages that are signed, a module for each part."""
