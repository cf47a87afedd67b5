"""The largest input that is accepted. Anything past these is refused before memory is taken."""

MAX_SIDE = 65_535  # pixels along one side of an image or texture
MAX_PIXELS = 16_384 * 8_192  # in a rendered image
MAX_TEXELS = 16_384 * 16_384  # in one texture
MAX_TRIANGLES = 50_000_000  # in a scene
MAX_LIGHTS = 60  # ambient ones aside: a fragment keeps one bit for each
MAX_SAMPLES = 1 << 20  # point rays in a pixel
MAX_MAGNITUDE = 1e15  # of any number in a scene
