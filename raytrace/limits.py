"""The largest input that is accepted. Anything past these is refused before memory is taken."""

MAX_SIDE = 65_535  # pixels along one side of an image or texture
MAX_PIXELS = 16_384 * 8_192  # in a rendered image
MAX_TEXELS = 16_384 * 16_384  # in one texture
MAX_TRIANGLES = 50_000_000  # in a scene
MAX_LIGHTS = 60  # ambient ones aside: a fragment keeps one bit for each
MAX_SAMPLES = 1 << 20  # point rays in a pixel
MAX_MAGNITUDE = 1e15  # of any number in a scene
MAX_TEXT_BYTES = 64 << 20  # of a scene, job or material file
MAX_MESH_BYTES = 4 << 30  # of a mesh file, or of one of its buffers
CACHE_BYTES = 768 << 20  # of meshes, textures and trees kept for later frames, the newest aside
MAX_CORNERS = 100_000  # of one face in a mesh file
MAX_DOCUMENT_DEPTH = 32  # lists and tables inside one another, in a scene or job file
MAX_BATCH_IMAGES = 100_000_000  # in one batch
MAX_MOVIE_PIXELS = 500_000_000  # in all the frames of a GIF or a WebP, which are held in memory
