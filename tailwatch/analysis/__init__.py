"""What commands, the dashboard, reports and the API all read from the store."""
