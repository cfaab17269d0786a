# How `predict` adapts the default model to a sensor other than Landsat and Sentinel-2, with that
# scene's sensor, level and bands in place of these. Give it more epochs for a better model:
#   nntoab train any-sensor sensor=viirs pretrain_scenes.epochs=60
version: 1
sensor: olci
level: rayleigh
start_from: shipped
pretrain_scenes:
  patches: 500
  replay: 2
  epochs: 10
  learning_rate: 0.0005
