"""The ways back."""
