"""A classification as text."""

from nwpfd.analysis.classify.record import Classification


def describe(found: Classification) -> str:
    principal = found.principal
    homogeneous = "homogeneous" if found.homogeneous else "not homogeneous"
    lines = [
        *found.equations,
        "",
        f"{principal.type.capitalize()}: {('first', 'second')[found.order - 1]} order, {found.linearity}, "
        f"{homogeneous}, for {', '.join(found.fields)} in ({', '.join(found.variables)}).",
    ]
    if principal.discriminant is not None:
        lines.append(f"Discriminant: B^2 - 4AC = {principal.discriminant}")
    if principal.eigenvalues:
        of = " of the second derivatives' coefficients" if found.order == 2 else ""
        lines.append(f"Eigenvalues{of}: {', '.join(principal.eigenvalues)}")
    if principal.characteristics:
        lines.append(f"Characteristics: {principal.slope} = {', '.join(principal.characteristics)}")
    elif principal.type == "elliptic":
        lines.append("There are no real characteristics.")
    return "\n".join([*lines, *principal.notes]).replace("**", "^")
