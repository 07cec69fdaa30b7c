"""Takes parcels of events through the step and into SQL, one transaction each."""
