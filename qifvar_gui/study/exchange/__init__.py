"""To and from other FE programs: decks in, samples out, and their results back."""
