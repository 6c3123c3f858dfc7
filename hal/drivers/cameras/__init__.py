"""Pictures for the operator. Nothing that decides looks at them."""
