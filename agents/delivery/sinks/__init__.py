"""Where alerts go: one module for each sort of receiver."""
