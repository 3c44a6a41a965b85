# When to order the part, stop the machine and replace it. Costs are for each unit of time.
name: ordering
holding: 1  # that the part waits
idle: 5  # that the machine stands, or could still have run
failure: 25  # between a failure and the work
lead_times: [3, 4, 5, 6, 7]  # each is as likely
