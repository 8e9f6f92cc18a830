"""What a CAD model says: parts, faces, features, datums and tolerances."""
