"""Networks: the traffic equations, product forms, a decomposition, the capacity region and stability."""
