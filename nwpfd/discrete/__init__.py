"""Grid, stencils and boundary closures: a case lowered to the plan that is both run and analysed."""
