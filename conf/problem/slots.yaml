name: slots  # or a problem of your own, from WEARWISE_PLUGINS
