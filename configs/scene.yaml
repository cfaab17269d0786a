# Makes checkpoints/scene.safetensors, the default model, from simulated scenes alone.
version: 1
sensor: sentinel2a
level: rayleigh
model:
  features: scene
  encoder: 32
  classifier: [48, 32]
  depth: [96, 48, 16]
pretrain_scenes:
  sensors: [landsat8]
  levels: [surface]
  patches: 1000
  replay: 4
  epochs: 180
  batch_size: 32
  learning_rate: 0.005
# Nearly twice as fast on a processor with bfloat16 instructions. Without them, use 32-true.
trainer: {precision: bf16-mixed}
