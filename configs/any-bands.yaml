# A pixel model for any bands. It is pretrained, with the right sensor, level and bands in place of
# these, for matchups that hold no context and for bands that the scene model cannot use.
#   nntoab train any-bands level=surface 'bands=[B2,B3,B4,B5]' pretrain.samples=2000000
version: 1
sensor: landsat8
level: rayleigh
bands: [B2, B3, B4, B5]
pretrain:
  samples: 300000
  epochs: 20
  batch_size: 1024
  learning_rate: 0.008
