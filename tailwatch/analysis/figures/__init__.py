"""The numbers behind the charts of the dashboard and the report. Dates are day numbers."""
