"""Small mesh files for tests, and plain measures of what is read from them."""

import base64
import io
import json
import struct

import numpy as np
from PIL import Image

from raytrace.files.meshes import read_model

SQUARE = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]], np.float32)
SQUARE_OBJ = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\n"
SQUARE_FACE = "f 1/1 2/2 3/3 4/4\n"
COMPONENT_TYPES = {"int8": 5120, "uint8": 5121, "int16": 5122, "uint16": 5123, "float32": 5126}


def png(pixels):
    stream = io.BytesIO()
    Image.fromarray(np.array(pixels, np.uint8)).save(stream, "PNG")
    return stream.getvalue()


def write(path, data):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    return path


def read_back(path, data):
    return read_model(write(path, data))


def corners(parts, name="positions"):
    """One of the parts' arrays at each corner of each triangle."""
    return np.concatenate([getattr(part, name)[part.faces] for part in parts])


def area_vectors(parts):
    a, b, c = corners(parts).transpose(1, 0, 2)
    return np.cross(b - a, c - a) / 2


def area(parts):
    return np.linalg.norm(area_vectors(parts), axis=1).sum()


def ply(layout, **elements):
    """A PLY file. Each element is (its properties, as in a header; its rows)."""
    codes = {"uchar": "B", "ushort": "H", "int": "i", "float": "f", "double": "d"}
    order = ">" if "big" in layout else "<"
    header, body = ["ply", f"format {layout} 1.0", *elements.pop("comments", [])], b""
    for name, (properties, rows) in elements.items():
        header += [f"element {name} {len(rows)}", *(f"property {text}" for text in properties)]
        for row in rows:
            cells = []
            for (*kinds, _), value in zip(map(str.split, properties), row, strict=True):
                if kinds[0] == "list":
                    cells += [(kinds[1], len(value)), *((kinds[2], one) for one in value)]
                else:
                    cells.append((kinds[0], value))
            if layout == "ascii":
                body += " ".join(str(value) for _, value in cells).encode() + b"\n"
            else:
                body += b"".join(struct.pack(order + codes[kind], value) for kind, value in cells)
    return "\n".join([*header, "end_header\n"]).encode() + body


class Gltf:
    """A document that starts as one node showing the unit square, whose t runs downwards."""

    def __init__(self, **tables):
        self.binary = b""
        self.tree = {"asset": {"version": "2.0"}, "accessors": [], "bufferViews": []}
        self.attributes = {
            "POSITION": self.accessor(SQUARE),
            "TEXCOORD_0": self.accessor([[0, 1], [1, 1], [1, 0], [0, 0]]),
        }
        indices = self.accessor([0, 1, 2, 0, 2, 3], "uint16")
        self.primitive = {"attributes": self.attributes, "indices": indices}
        self.tree |= {"meshes": [{"primitives": [self.primitive]}], "nodes": [{"mesh": 0}]} | tables
        if "materials" in tables:
            self.primitive["material"] = 0

    def view(self, data, **keys):
        place = {"buffer": 0, "byteOffset": len(self.binary), "byteLength": len(data)}
        self.tree["bufferViews"].append(place | keys)
        self.binary += data + bytes(-len(data) % 4)
        return len(self.tree["bufferViews"]) - 1

    def accessor(self, values, dtype="float32", **keys):
        array = np.array(values, dtype).reshape(len(values), -1)
        kind = {1: "SCALAR", 16: "MAT4"}.get(array.shape[1], f"VEC{array.shape[1]}")
        entry = {"componentType": COMPONENT_TYPES[dtype], "count": len(array), "type": kind}
        self.tree["accessors"].append(entry | {"bufferView": self.view(array.tobytes())} | keys)
        return len(self.tree["accessors"]) - 1

    def texture(self, pixels, **sampler):
        image = {"bufferView": self.view(png(pixels))}
        self.tree |= {"images": [image], "samplers": [sampler]}
        self.tree["textures"] = [{"source": 0, "sampler": 0}]
        return self

    def text(self, uri=None):
        uri = (
            uri or "data:application/octet-stream;base64," + base64.b64encode(self.binary).decode()
        )
        return json.dumps(self.tree | {"buffers": [{"uri": uri, "byteLength": len(self.binary)}]})

    def glb(self):
        text = json.dumps(self.tree | {"buffers": [{"byteLength": len(self.binary)}]}).encode()
        text += b" " * (-len(text) % 4)
        chunks = struct.pack("<I4s", len(text), b"JSON") + text
        chunks += struct.pack("<I4s", len(self.binary), b"BIN\0") + self.binary
        return struct.pack("<4sII", b"glTF", 2, 12 + len(chunks)) + chunks

    def read(self, folder):
        return read_back(folder / "model.glb", self.glb())
