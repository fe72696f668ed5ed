"""How far a circuit is from its target, with derivatives: three ways, for three kinds of cost."""
