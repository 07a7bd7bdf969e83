"""Names, numbers and areas, in the ways that people and programs write them."""
