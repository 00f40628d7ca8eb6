"""TSSA: Özdamar, Birbil and Portmann's (2002) annealing with two dynamic tabu lists."""
