name: condition
half_lives: [1, 4, 16]  # of the averages, in 150ths of the horizon
denoise: 1.5  # add up to two combinations of sensors that vary this many times their noise; null adds none
