version: 1
sensor: landsat8
model: {features: scene, encoder: 8, classifier: [16], depth: [16, 8]}
pretrain_scenes: {patches: 96, replay: 6, epochs: 6, batch_size: 8, learning_rate: 0.01}
