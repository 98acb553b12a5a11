// The float of the RM3 point absorber: a ring with a cone under it, around the spar.
SetFactory("OpenCASCADE");
Cylinder(1) = {0, 0, -2, 0, 0, 4, 10};
Cone(2) = {0, 0, -3, 0, 0, 1, 5, 10};
Cylinder(3) = {0, 0, -4, 0, 0, 7, 3};
BooleanUnion(4) = { Volume{1}; Delete; }{ Volume{2}; Delete; };
BooleanDifference(5) = { Volume{4}; Delete; }{ Volume{3}; Delete; };
