"""What every layer shares: errors, units, safe writing, caching and compiling."""
