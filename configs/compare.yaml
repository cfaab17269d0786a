# Every method at four real sites. Run it with:
#   nntoab compare configs/compare.yaml --data FOLDER -o comparison
version: 1
title: Every method at four real sites
data: $NNTOAB_TEST_DATA
max_depth: 25
least_coverage: 0.5
split: {by: block, block_size: 500, folds: 5}

sites:
  Lizard:
    scenes: sites/lizard/scene.yaml
    depths: sites/lizard/depths.csv
    deep_water: sites/lizard/deep-water.geojson
    note: Sentinel-2 at the top of the atmosphere, 10 m. The soundings state no method or datum.
  Mahahual:
    scenes: sites/mahahual/scene.yaml
    depths: sites/mahahual/depths.gpkg
    deep_water: sites/mahahual/deep-water.gpkg
    note: Landsat surface reflectance in five bands, over-corrected and with no date.
  Fiji:
    scenes: sites/fiji/scene.yaml
    photons: sites/fiji/photons/*.csv
    split: {by: pass}
    note: Sentinel-2 Level-2A at 60 m. Depths are from ICESat-2 passes 2 to 8 months from the image.
  Port Blair:
    scenes: sites/port-blair
    depths: sites/port-blair/depths.csv
    crs: EPSG:32646
    note: A harbour in Landsat 8 Level-1, with blue, green and near infrared only. Chart soundings.

methods:
  mlp: {}
  allen: {}
  hope: {}
  hope2: {}
  lut: {}
  two-endmember: {}
  4sm: {}
  mlp, calibrated: {method: mlp, fit: true}
  ratio: {}
  forest: {}
  two-endmember, fitted: {method: two-endmember, fit: true}
