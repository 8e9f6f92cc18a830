"""The tables and plots under the view."""
