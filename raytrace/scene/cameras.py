"""The cameras that a scene may have. Each is a file of `raytrace.camera`."""

from raytrace.camera.fisheye import FisheyeCamera
from raytrace.camera.opencv import OpenCVCamera
from raytrace.camera.orthographic import OrthographicCamera
from raytrace.camera.panorama import PanoramaCamera
from raytrace.camera.perspective import Camera

AnyCamera = Camera | OrthographicCamera | OpenCVCamera | FisheyeCamera | PanoramaCamera
