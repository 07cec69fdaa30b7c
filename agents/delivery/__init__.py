"""The way out: stored alerts reach people."""
