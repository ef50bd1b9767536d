"""What the engine finds for a whole table, as plain records."""
