"""Render many images into one folder, with a record of each, on this machine or on Dask."""
