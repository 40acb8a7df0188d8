"""Users' files in, tables in our units out."""
