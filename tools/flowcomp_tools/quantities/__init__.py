"""Units and densities as users give and read them."""
