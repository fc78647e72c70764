"""Where edges run and where their labels go. This is plain geometry, without Qt."""
