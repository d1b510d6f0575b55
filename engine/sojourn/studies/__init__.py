"""One model at many values of its parameters: what sweeps, optima and derivatives are made of."""
