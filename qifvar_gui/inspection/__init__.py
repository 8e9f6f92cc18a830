"""Measuring a deviated mesh against its tolerances. It shares no code with the sampler."""
