"""The `[[criterion]]` kinds. Each measures a quantity of the taps and bounds it convexly."""
