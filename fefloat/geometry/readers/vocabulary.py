"""The words of gmsh's language that are known to do nothing but compute and build geometry."""

_LOGIC = """
Abort Call Else ElseIf EndFor EndIf Error Exists For Function If In Macro Return TestLevel Warning
Append Choices DefineConstant DefineNumber DefineString DimNameSpace GetForced GetForcedStr
GetNumber GetString GetStringValue GetValue Name NameStruct OnelabAction SetNumber SetString Struct
UndefineConstant GMSH_MAJOR_VERSION GMSH_MINOR_VERSION GMSH_PATCH_VERSION MPI_Rank MPI_Size
Cpu Memory TotalMemory Today CodeName GetEnv FileExists
"""
_NUMBERS = """
Abs Acos ArcCos ArcSin ArcTan ArcTan2 Asin Atan Atan2 Catenary Ceil Cos Cosh Exp Fabs Find Floor
Fmod Hypot LinSpace List Log Log10 LogSpace Max Min Modulo Pi Rand Round Sin Sinh Sqrt Step Tan Tanh
Unique newc newcl newf newl newll newp newreg news newsl newv
"""
_TEXT = """
AbsolutePath CurrentDir CurrentDirectory CurrentFileName DirName FixRelativePath LowerCase
LowerCaseIn Sprintf Str StrCat StrChoice StrCmp StrFind StrLen StrPrefix StrRelative StrReplace
StrSub UpperCase
"""
_SHAPES = """
BSpline Bezier Block Box CatmullRom Circle Compound Cone Curve Cylinder Degenerated Disk Ellipse
Ellipsis Ellipsoid GeoEntity Knots Line Loop Nurbs Order Parametric Physical Plane Point PolarSphere
Quadric Rectangle Ruled Sewing Sphere Spline Surface ThickSolid ThruSections Torus Using Volume
Wedge Wire Coordinates Euclidian Hole Levelset
"""
_OPERATIONS = """
Affine BooleanCoherence BooleanCommon BooleanCut BooleanDifference BooleanFragments BooleanFuse
BooleanIntersection BooleanSection BooleanUnion Boundary BoundingBox CenterOfMass Chamfer Coherence
CombinedBoundary OrientedBoundary OrientedCombinedBoundary Delete Dilate Duplicata Extrude Fillet
HealShapes Intersect Mass MatrixOfInertia NewModel Normal Parent PointsOf Recursive Rotate
SetFactory SetMaxTag SetTag Slide Split Symmetry SyncModel Translate Geometry
All Closest Cut Inside Embedded Meshes Model Options Physicals Variables
"""
_MESHING = """
Characteristic ClassifySurfaces CreateGeometry CreateTopology Elliptic Layers Length Mesh
MeshAlgorithm MeshSize MeshSizeFromBoundary OptimizeMesh Periodic QuadTriAddVerts QuadTriNoNewVerts
RecombLaterals Recombine RecombineMesh RefineMesh RelocateMesh RenumberMeshElements
RenumberMeshNodes ReorientMesh Reverse ReverseMesh ScaleLastLayer SetOrder Smoother TransfQuadTri
Transfinite TransformMesh Alternate AlternateLeft AlternateRight Left Right Index
PartitionMesh Beta Beta_HWall Bump Bump_HWall Power Progression Progression_HWall
Beta_Symmetrical Beta_Symmetrical_HWall Betti Cohomology Homology
"""
_DISPLAY = "Color Draw Hide SetChanged SetName Show T2 T3 TextAttributes View TIME"
_DRAWN = [kind + cell + order for kind in "SVT" for cell in "PLTQSHIY" for order in ("", "2")]

SAFE_WORDS = frozenset(
    " ".join([_LOGIC, _NUMBERS, _TEXT, _SHAPES, _OPERATIONS, _MESHING, _DISPLAY, *_DRAWN]).split()
)
