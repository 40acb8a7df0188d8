"""The what-if page. It calls the public API, and computes nothing itself."""
