name: fd004
path: null  # a folder or NASA's zip; null is $WEARWISE_CMAPSS, else a cached download
regimes: 6
