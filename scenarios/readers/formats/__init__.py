"""What columns are called, and small descriptions of the publishers' exports."""
