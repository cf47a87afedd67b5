"""What the experiments share: `measure`, `tables`, `figures`, `children` and `machine`."""
