"""Run as a child process: gmsh exports one mixed mesh in every format."""

import sys

import gmsh

folder, order = sys.argv[1], sys.argv[2]
gmsh.initialize()
gmsh.option.setNumber("General.Terminal", 0)
geo = gmsh.model.geo
corners = [geo.addPoint(x, y, 0, 0.6) for x, y in ((0, 0), (1, 0), (2, 0), (2, 1), (1, 1), (0, 1))]
lines = [geo.addLine(corners[a], corners[b]) for a, b in ((0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (5, 0), (1, 4))]
left = geo.addPlaneSurface([geo.addCurveLoop([lines[0], lines[6], lines[4], lines[5]])])
right = geo.addPlaneSurface([geo.addCurveLoop([lines[1], lines[2], lines[3], -lines[6]])])
geo.mesh.setRecombine(2, left)
layers = geo.extrude([(2, left), (2, right)], 0, 0, 1, [2], recombine=True)
cap = geo.extrude([layers[0]], 0, 0, 1)
geo.synchronize()
gmsh.model.addPhysicalGroup(3, [tag for _, tag in gmsh.model.getEntities(3)], 1, "whole part")
gmsh.model.addPhysicalGroup(3, [cap[1][1]], 2, "cap")
gmsh.model.addPhysicalGroup(2, [left, right], 3, "base")
gmsh.model.addPhysicalGroup(1, [lines[0]], 4, "rim")
gmsh.model.mesh.generate(3)
gmsh.option.setNumber("Mesh.SecondOrderIncomplete", order == "serendipity")
gmsh.model.mesh.setOrder(1 if order == "linear" else 2)
for name, options in {
    "22.msh": {"MshFileVersion": 2.2, "Binary": 0},
    "22b.msh": {"MshFileVersion": 2.2, "Binary": 1},
    "41b.msh": {"MshFileVersion": 4.1, "Binary": 1},
    "binary.stl": {},
    "41.msh": {"MshFileVersion": 4.1, "Binary": 0},
    "text.stl": {},
    "mesh.inp": {"SaveGroupsOfNodes": 1},
    "free.bdf": {"BdfFieldFormat": 0},
    "small.bdf": {"BdfFieldFormat": 1},
    "large.bdf": {"BdfFieldFormat": 2},
    "parametric.msh": {"SaveParametric": 1},
}.items():
    for option, value in options.items():
        gmsh.option.setNumber(f"Mesh.{option}", value)
    if order != "complete" or name.endswith(".msh"):
        gmsh.write(f"{folder}/{name}")
gmsh.option.setNumber("Mesh.Binary", 0)
gmsh.write(f"{folder}/reference.vtk")
gmsh.finalize()
