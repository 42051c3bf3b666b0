# Optimal control: land on the Moon with as much fuel left as possible.
#   thalweg solve examples/moon-landing.yaml -p steps=400
# The flight time is free, and the equations of motion are discretized by the trapezoidal rule.
# The answer is bang-bang: fall freely, then brake at full thrust. Units are km, s, tonnes and MN.
name: Moon landing
parameters: {steps: 100, gravity: 0.00162, exhaust: 3.0, full_thrust: 0.045}
variables:
  duration: {start: 60, lower: 1}
  height: {size: steps + 1, lower: 0, start: 2*(1 - k/steps) for k in range(steps + 1)}
  speed: {size: steps + 1, start: -0.03}
  mass: {size: steps + 1, lower: 5, start: 10}
  throttle: {size: steps, lower: 0, upper: 1, start: 0.5}
definitions:
  dt: duration/steps
  thrust[k]: full_thrust*throttle[k]
maximize: mass[steps]
constraints:
  first_height: height[0] == 2
  first_speed: speed[0] == -0.02
  first_mass: mass[0] == 10
  motion: height[k+1] == height[k] + dt*(speed[k] + speed[k+1])/2 for k in range(steps)
  braking: >
    speed[k+1] == speed[k] + dt*(thrust[k]*(1/mass[k] + 1/mass[k+1])/2 - gravity)
    for k in range(steps)
  burning: mass[k+1] == mass[k] - dt*thrust[k]/exhaust for k in range(steps)
  touchdown: height[steps] == 0
  at_rest: speed[steps] == 0
