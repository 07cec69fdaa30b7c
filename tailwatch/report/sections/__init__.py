"""What the report says, as blocks of `tailwatch.report.document`."""
