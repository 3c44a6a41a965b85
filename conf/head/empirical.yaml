name: empirical
draws: 1  # of the remaining life, trained on their squared error; one is a point estimate
