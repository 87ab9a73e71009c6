# An entry's keys hold for all its forms; those under 0d, 1d or 2d hold for that number of axes.
# `x` stands for the only axis of a 1-D form, which may be z.
#
#   parameters    name: default (~ when the case must give it)
#   shown         the equations as a list of models prints them, where that is not the form with the fewest axes
#   nonnegative   parameters that may not be negative
#   optional      field: the parameter without which the field and its equation are left out
#   velocity      axis: the component that a wall stops and a staggered grid displaces
#   depth         the field that must stay positive
#   gravity       the terms that semi-implicit schemes take implicitly; `deepest` is the largest initial depth
#   outflow       the outward velocity at an open side, less its initial value; h0 and eta0 are initial values
#   conservative  the same equations in `conserved` variables, for shock-capturing schemes; `primitive` maps back

heat:
  summary: Diffusion of heat, or of anything else that moves down its gradient.
  source: Fourier (1822)
  parameters: {alpha: ~}
  nonnegative: [alpha]
  1d: {equations: [u_t = (alpha*u_x)_x]}
  2d: {equations: [u_t = (alpha*u_x)_x + (alpha*u_y)_y]}

advection:
  summary: A tracer carried by a given wind.
  source: Durran (2010)
  1d: {equations: [u_t + c*u_x = 0], parameters: {c: ~}}
  2d: {equations: [u_t + cx*u_x + cy*u_y = 0], parameters: {cx: ~, cy: ~}}

advection-diffusion:
  summary: A tracer that is carried and mixed.
  source: Hundsdorfer and Verwer (2003)
  nonnegative: [nu]
  1d: {equations: [u_t + c*u_x = (nu*u_x)_x], parameters: {c: ~, nu: ~}}
  2d:
    equations: [u_t + cx*u_x + cy*u_y = (nu*u_x)_x + (nu*u_y)_y]
    parameters: {cx: ~, cy: ~, nu: ~}

burgers:
  summary: A flow that carries itself, and steepens into shocks.
  source: Burgers (1948)
  parameters: {nu: ~}
  nonnegative: [nu]
  1d: {equations: [u_t + (u^2/2)_x = nu*u_xx]}
  2d:
    equations:
      - u_t + u*u_x + v*u_y = nu*(u_xx + u_yy)
      - v_t + u*v_x + v*v_y = nu*(v_xx + v_yy)
    velocity: {x: u, y: v}

wave:
  summary: A string or a membrane.
  source: d'Alembert (1747)
  parameters: {c: ~}
  1d: {equations: [u_tt = c^2*u_xx]}
  2d: {equations: [u_tt = c^2*(u_xx + u_yy)]}

oscillator:
  summary: A pendulum, and the model for every wave's behaviour in time.
  source: Mesinger and Arakawa (1976)
  parameters: {omega: ~}
  0d: {equations: [u_tt + omega^2*u = 0]}

poisson:
  summary: The potential of a given source.
  source: Poisson (1813)
  shown: [u_xx + u_yy = source]
  1d: {equations: [u_xx = 0]}
  2d: {equations: [u_xx + u_yy = 0]}

laplace:
  summary: The steady state that its boundary values fix.
  source: Laplace (1782)
  shown: [u_xx + u_yy = 0]
  1d: {equations: [u_xx = 0]}
  2d: {equations: [u_xx + u_yy = 0]}

linear-shallow-water:
  summary: Small inertia-gravity waves on a layer at rest.
  source: Arakawa and Lamb (1977)
  parameters: {g: ~, H: ~, f: 0}
  nonnegative: [g, H]
  outflow: sqrt(g/H)*(eta - eta0)
  1d:
    equations:
      - eta_t + (H*u)_x = 0
      - u_t - f*v = -g*eta_x
      - v_t + f*u = 0
    optional: {v: f}
    velocity: {x: u, y: v}
    gravity: {eta: -(H*u)_x, u: -g*eta_x}
  2d:
    equations:
      - eta_t + (H*u)_x + (H*v)_y = 0
      - u_t - f*v = -g*eta_x
      - v_t + f*u = -g*eta_y
    velocity: {x: u, y: v}
    gravity: {eta: -(H*u)_x - (H*v)_y, u: -g*eta_x, v: -g*eta_y}

# The conservative form is written for the surface eta = h + b, so that the pressure and the bed's slope cancel
# term by term in a lake at rest, under any stencil (Rogers, Borthwick and Taylor, 2003).
shallow-water:
  summary: A rotating layer of depth h over a bed b, with bores.
  source: Saint-Venant (1871)
  parameters: {g: ~, f: 0, b: 0}
  nonnegative: [g]
  depth: h
  velocity: {x: u, y: v}
  outflow: 2*(sqrt(g*h) - sqrt(g*h0))
  conserved: {eta: h + b, hu: h*u, hv: h*v}
  primitive: {h: eta - b, u: hu/(eta - b), v: hv/(eta - b)}
  1d:
    equations:
      - h_t + (h*u)_x = 0
      - u_t + u*u_x - f*v = -g*(h + b)_x
      - v_t + u*v_x + f*u = 0
    conservative:
      - eta_t + hu_x = 0
      - hu_t + (hu^2/(eta - b) + g*eta*(eta/2 - b))_x = -g*eta*b_x + f*hv
      - hv_t + (hu*hv/(eta - b))_x = -f*hu
    optional: {v: f}
    gravity: {h: -deepest*u_x, u: -g*h_x}
  2d:
    equations:
      - h_t + (h*u)_x + (h*v)_y = 0
      - u_t + u*u_x + v*u_y - f*v = -g*(h + b)_x
      - v_t + u*v_x + v*v_y + f*u = -g*(h + b)_y
    conservative:
      - eta_t + hu_x + hv_y = 0
      - hu_t + (hu^2/(eta - b) + g*eta*(eta/2 - b))_x + (hu*hv/(eta - b))_y = -g*eta*b_x + f*hv
      - hv_t + (hu*hv/(eta - b))_x + (hv^2/(eta - b) + g*eta*(eta/2 - b))_y = -g*eta*b_y - f*hu
    gravity: {h: -deepest*(u_x + v_y), u: -g*h_x, v: -g*h_y}

ekman:
  summary: The wind in the boundary layer, between rotation and turbulent mixing.
  source: Ekman (1905)
  shown: [u_t = f*(v - vg) + (K*u_z)_z, v_t = -f*(u - ug) + (K*v_z)_z]
  parameters: {f: ~, K: ~, ug: ~, vg: 0}
  nonnegative: [K]
  1d:
    equations:
      - u_t = f*(v - vg) + (K*u_x)_x
      - v_t = -f*(u - ug) + (K*v_x)_x

barotropic-vorticity:
  summary: Rossby waves and vortices on a beta plane; the first numerical forecast.
  source: Charney, Fjørtoft and von Neumann (1950)
  parameters: {beta: ~, nu: 0}
  nonnegative: [nu]
  streamfunction: psi
  2d:
    equations:
      - zeta_t + J(psi, zeta) + beta*psi_x = nu*laplace(zeta)
      - laplace(psi) = zeta
