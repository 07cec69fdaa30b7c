"""The parts of the migration `0002_second_release`. Each has `upgrade()` and its new or changed `VIEWS`."""
