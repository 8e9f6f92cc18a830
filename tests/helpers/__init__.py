"""What the tests share: data, generated parts and meshes, and independent fits."""
