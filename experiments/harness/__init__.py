"""What the experiments share: `measure`, `tables`, `figures` and `machine`."""
