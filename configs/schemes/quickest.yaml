# Leonard's (1979) QUICKEST: Lax-Wendroff with its leading error cancelled by an upstream third difference.
equation: advection
update: >
  u[j,n+1] = u[j,n] - C/2*(u[j+1,n] - u[j-1,n])
  + C^2/2*(u[j+1,n] - 2*u[j,n] + u[j-1,n])
  + C*(1 - C^2)/6*(u[j+1,n] - 3*u[j,n] + 3*u[j-1,n] - u[j-2,n])
