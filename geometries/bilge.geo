// A 2D barge section with round bilges, 0.4 m wide and 0.2 m high.
SetFactory("OpenCASCADE");
Rectangle(1) = {-0.2, -0.1, 0, 0.4, 0.2, 0.04};
