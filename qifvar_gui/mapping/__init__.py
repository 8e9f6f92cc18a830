"""Which CAD face each element face of a mesh lies on."""
