"""The generic robot. It knows nothing of trees."""
