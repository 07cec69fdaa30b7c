"""The risk engine, free of I/O, and the SQL store."""
