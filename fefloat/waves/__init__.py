"""Wave theories, and the paddles and zones that make and absorb waves. NumPy only."""
