"""The compiled search: `annealing` tries `proposals`, which `flows` carry out and `rules` vet."""
