"""Making a run's samples in other processes, or on other machines."""
