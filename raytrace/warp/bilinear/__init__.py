"""The pixels that do not shrink the image, interpolated straight from it.

The box filter takes such a footprint for one texel's square, and the mean over that is the bilinear
interpolation of four. Doing it here is far quicker than integrating, keeps float64's precision,
and copies a texel bit for bit where the pixel sits on its centre.

    run, job    set the work up, and share its rows among threads
    rows        the kernels' loop, over groups of eight pixels
    interior    finds the texels of most groups, well inside the image, with few tests
    places      for the other groups: where their pixels lie, from a matrix or from maps
    taps        and which texels those are, whatever the border
    blend       interpolates groups, with the vector operations in `gather` and `numbers`
    single      does one pixel at a time: the image's outline, and all else that is unusual
"""
