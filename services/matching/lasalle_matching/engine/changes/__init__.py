"""Each change to the model. They decide nothing, so trading and recovery both make them."""
