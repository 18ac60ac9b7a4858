# Reads {"width": 1.5, "depth": 7} and prints the beam's area and its excess of stress.
BEGIN { FS = "[:,}]" }
{
    width = $2; depth = $4
    print "meshing..."
    printf "{\"f\": %.17g, \"g\": {\"stress\": %.17g}}\n", width * depth, 12000 / (width * depth * depth) - 160
}
