"""From deviations of faces to deviated meshes."""
