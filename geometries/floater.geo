// A three-column floater at model scale, in metres. Its origin is on the waterline at a draft of 0.2 m.
SetFactory("OpenCASCADE");
reach = 0.35; radius = 0.08; draft = 0.2; freeboard = 0.12; beam = 0.08;

For arm In {0:2}
  Cylinder(2 * arm + 1) = {reach, 0, -draft, 0, 0, draft + freeboard, radius};
  Box(2 * arm + 2) = {0, -beam / 2, -draft, reach, beam, beam};
  Rotate {{0, 0, 1}, {0, 0, 0}, 2 * Pi * arm / 3} { Volume{2 * arm + 1, 2 * arm + 2}; }
EndFor
Geometry.OCCUnionUnify = 1;
BooleanUnion(7) = { Volume{1}; Delete; }{ Volume{2:6}; Delete; };
