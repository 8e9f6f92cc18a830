"""What the window knows and works on. It holds no widget."""
