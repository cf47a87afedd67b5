"""KTX 2 textures that Basis Universal compressed, as glTF's KHR_texture_basisu holds them."""

import struct
from importlib.util import find_spec
from typing import BinaryIO

from raytrace.errors import InputError
from raytrace.files.images.pixels import Decoded, check_size

EXTRA_NEEDED = "KTX2 textures need an extra: pip install 'raytrace[ktx2]'"


def is_readable() -> bool:
    return find_spec("opengl_basisu") is not None


def decode(file: BinaryIO) -> Decoded:
    """The largest level of the first layer and face."""
    if not is_readable():
        raise InputError(EXTRA_NEEDED)
    import opengl_basisu

    data = file.read()
    check_size(*struct.unpack_from("<II", data, 20))
    try:
        texture = opengl_basisu.open(data)
        pixels = texture.transcode("rgba8").data
    except opengl_basisu.UnsupportedError as error:
        raise InputError(f"only ETC1S and UASTC are read from KTX2 files ({error})") from None
    return Decoded(pixels if texture.has_alpha else pixels[..., :3])
