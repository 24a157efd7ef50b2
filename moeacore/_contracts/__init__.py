"""The types that the core and plugins exchange through hooks, other than problems and parts."""
