"""What a scenario file says: its shape, its tables, its cast of members and its overrides."""
