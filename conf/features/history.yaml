name: history
half_lives: [4, 10, 25, 60]  # of the trends, in 150ths of the horizon
denoise: 1.5  # keep combinations of sensors that vary this many times their noise; null keeps the sensors
