name: fd003
path: null  # a folder or NASA's zip; null is $WEARWISE_CMAPSS, else a cached download
sensors: []  # by number or name; empty takes the 14 that vary with wear
min_deviation: null  # or take every sensor whose standard deviation is above this
test_units: []  # ids of the units to test on, in place of fold
validation_units: []  # and of those to validate on, in place of validation.share
