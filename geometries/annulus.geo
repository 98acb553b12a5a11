// A whole 2D domain: a disc of radius 1 m in a round tank of radius 5 m.
// Physical groups name the fluid, each side and each body.
SetFactory("OpenCASCADE");
Circle(1) = {0, 0, 0, 5};
Circle(2) = {0, 0, 0, 1};
Curve Loop(1) = {1};
Curve Loop(2) = {2};
Plane Surface(1) = {1, 2};
Physical Surface("fluid") = {1};
Physical Curve("rim") = {1};
Physical Curve("disc") = {2};
Mesh.MeshSizeFromCurvature = 24;
Mesh.MeshSizeMax = 2;
Mesh.ElementOrder = 2;
