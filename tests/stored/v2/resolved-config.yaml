version: 1
seed: 0
sensor: landsat8
level: null
bands: null
start_from: null
model:
  features: scene
  encoder: 8
  standardise: true
  target: log
  uncertainty: true
  classifier:
  - 16
  depth:
  - 16
  - 8
pretrain: null
pretrain_scenes:
  patches: 96
  replay: 6
  epochs: 6
  batch_size: 8
  learning_rate: 0.01
  distillation: 0.8
  sensors: []
  levels: []
finetune: null
trainer:
  accelerator: auto
  devices: 1
  precision: 32-true
