"""From a plan to its report: von Neumann analysis, the eigenvalues of the bounded problem, and the algebra."""
