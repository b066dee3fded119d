version: 1
obstacles:
- object:
    id: trolley
    primitives: [{type: box, dimensions: [0.3, 0.3, 0.3]}]
    primitive_poses: [{position: [3.0, 2.0, 0.5], orientation: [0, 0, 0, 1]}]
  observed: 0.5
  velocity: [0.0, -0.1, 0.0]
  speed_bound: 0.05
