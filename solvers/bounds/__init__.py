"""Lower bounds on the loss, each with the algebra that makes it valid."""
