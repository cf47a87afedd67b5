"""The experiments, with a line on each for `--help`.

The experiment NAME is the module or package `experiments.NAME`. It has one function,

    run(out: Path, quick: bool) -> None

which writes into the existing folder `out`. With `quick` it takes seconds, on smaller cases.
"""

EXPERIMENTS: dict[str, str] = {
    "quadtree": "quadtree filtering: the published figures, and the 100× timing",
    "ellipse": "Gaussian ellipse weights: the published approximations, and image quality",
    "filters": "every texture method: magnified crops, and PSNR against time",
    "warp": "warp_perspective beside OpenCV and scikit-image",
    "fisheye": "OpenCV's calibration of a fisheye, from rendered chessboards",
    "batch": "what a batch costs: overhead, memory, and a million images",
    "gouraud": "segmented shading beside three other schemes, and the rasterizer beside Mesa",
    "edges": "smooth edges by additions alone, beside multiplying",
    "peers": "PSNR against time beside Mitsuba, OpenCV and Mesa, and cold starts",
    "scaling": "time and memory against pixels, texels, triangles, lights and threads",
    "hexagon": "seven-point edges: the published tables, and edge error by angle",
}
