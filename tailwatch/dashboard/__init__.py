"""The read-only web page on the SQL store."""
