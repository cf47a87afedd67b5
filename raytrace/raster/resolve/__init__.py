"""From samples to pixels: true coverage on long edges, the background, and the passes."""
