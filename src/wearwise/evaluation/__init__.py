"""An import path of earlier releases. The code is in `wearwise.study`."""
