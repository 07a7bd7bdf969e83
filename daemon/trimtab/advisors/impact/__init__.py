"""What every plan says of itself: whom it touches, why each step helps, and what limits it."""
