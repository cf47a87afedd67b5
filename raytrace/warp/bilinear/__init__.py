"""The pixels that do not shrink the image, interpolated straight from it.

The box filter widens such a footprint to one texel, and the mean over that is the bilinear
interpolation of four. Doing it here is far quicker than integrating, keeps float64's precision,
and copies a texel bit for bit where the pixel sits on its centre.

    run        sets the job up, and shares its rows among threads
    rows       the kernel's loop: eight pixels at a time are placed, and then blended
    places     from a matrix or from maps, where eight pixels lie
    blend      the arithmetic, for each number of channels
    single     one pixel at a time, for the image's outline and all else that is unusual
"""
