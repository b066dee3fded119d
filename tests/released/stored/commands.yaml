# Each certificate here was stored by the first release, from `armtd certify --robot fetch` with these arguments.
refused.json: --scene scene.yaml plan.yaml
plain.json: --scene scene.yaml safe.yaml
with_profile.json: --scene scene.yaml safe.yaml --profile profile.yaml
with_flags.json: --scene empty safe.yaml --tracking-error 0.001 --tracking-error elbow_flex_joint=0.002 --check-jerk
among_moving.json: --scene scene.yaml safe.yaml --moving moving.yaml --start-time 1
among_points.json: --scene scene.yaml safe.yaml --points cloud.ply --point-radius 0.01 --remove-robot 0.02
with_request.json: --scene scene.yaml carry.json --request cup_request.yaml
