import logging
import shutil
import tracemalloc

import h5py
import numpy as np
import pandas as pd
import pytest
from lidar.profiles import profile

import nntoab
from nntoab import InputError
from nntoab.core.parallel.jobs import BatchError, JobOptions
from nntoab.lidar.area import Area
from nntoab.lidar.readers.tracks import read_tracks
from nntoab.lidar.refraction import WaterOptions
from nntoab.lidar.track import BEAMS
from nntoab.soundings.depth_table import read_depths
from nntoab.tides.options import TideOptions


def test_simulated_depths_match_the_island(island, lidar_depths):
    depths = pd.read_parquet(lidar_depths)
    rows, columns, _ = island.grid.locate(depths["lon"].to_numpy(), depths["lat"].to_numpy())
    error = depths["depth"] - depths["tide"] - island.depth[rows, columns]
    assert len(depths) > 13_000
    assert abs(error.mean()) < 0.02
    assert error.std() < 0.32
    days = (depths["time"] - island.time).dt.total_seconds() / 86400
    assert set(days.round(3)) == {3, -6}


def test_a_bare_subset_gives_the_same_depths_and_says_it_has_no_tide(granules, tmp_path, caplog):
    subset = shutil.copy(granules[0], tmp_path / f"processed_{granules[0].name}")
    with h5py.File(subset, "r+") as granule:
        del granule["orbit_info"], granule.attrs["time_coverage_start"]
        for beam in granule.values():
            del beam["geolocation"], beam["geophys_corr"], beam["heights/delta_time"]
    whole = nntoab.photons([granules[0]], tmp_path / "whole.parquet")
    bare = nntoab.photons([subset], tmp_path / "bare.parquet")
    assert len(bare) == pytest.approx(len(whole), rel=0.03)
    assert bare["depth"].mean() == pytest.approx(whole["depth"].mean(), abs=0.08)
    assert abs(bare["time"][0] - whole["time"][0]) < pd.Timedelta(seconds=5)
    assert set(bare["granule"]) == {granules[0].stem}
    assert "No tide" in caplog.text


@pytest.mark.parametrize("suffix", [".csv", ".gpkg"])
def test_every_output_format_reads_back_alike(granules, lidar_depths, tmp_path, suffix):
    nntoab.photons(granules, tmp_path / f"d{suffix}")
    ours, expected = read_depths(tmp_path / f"d{suffix}"), read_depths(lidar_depths)
    assert (ours.pop("time") - expected.pop("time")).abs().max() <= pd.Timedelta(milliseconds=1)
    pd.testing.assert_frame_equal(ours, expected)


def test_labels_keep_the_order_of_a_shuffled_table(data, tmp_path):
    table = pd.read_csv(data / "photons" / "labelled" / "xisha-night.csv").sample(
        frac=1, random_state=0
    )
    table.drop(columns="label").to_csv(tmp_path / "in.csv", index=False)
    nntoab.photons([tmp_path / "in.csv"], tmp_path / "d.csv", labels=tmp_path / "labels.csv")
    labels = pd.read_csv(tmp_path / "labels.csv")
    np.testing.assert_allclose(labels["h_ph"], table["h_ph"])
    assert (labels["label"] == table["label"].to_numpy()).mean() > 0.969


@pytest.mark.parametrize("filter", ["adaptive", "paper"])
@pytest.mark.parametrize(
    ("pattern", "outcome", "adaptive", "paper"),
    [
        ("*clip_land*", "no sea surface", 0, 0),
        ("*sea_ice*", "no floor shows", 0, 0),
        ("*20200427*", "holds no photons", 0, 0),
        # No reference lies under these, so the counts only guard against a change.
        ("*20190104*", "depths from", 5415, 2053),
        ("*20190918*", "depths from", 2234, 1099),
        ("*20191115*", "depths from", 6228, 3059),
        ("*20191218*", "depths from", 1426, 546),
        ("*20200127*", "depths from", 1071, 143),
    ],
)
def test_each_real_granule_gives_depths_or_a_reason(
    data, tmp_path, caplog, pattern, outcome, adaptive, paper, filter
):
    caplog.set_level(logging.INFO)
    (granule,) = (data / "photons" / "atl03").glob(pattern)
    depths = nntoab.photons([granule], tmp_path / "d.gpkg", filter=filter)
    assert outcome in caplog.text
    assert len(depths) == pytest.approx(adaptive if filter == "adaptive" else paper, rel=0.05)
    if "20190104" in pattern:
        assert not depths["beam"].str.startswith("gt1").any(), "that pair is over open ocean"


def test_undeclared_fill_and_a_wrong_index_are_survived(data):
    ((track, _),) = read_tracks(data / "photons" / "atl03" / "ATL03_clip_land.h5")
    assert track.tide is None
    assert np.ptp(track.along) == pytest.approx(41 * 20, abs=25)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_bad_granule_is_reported_and_the_others_finish(
    granules, lidar_depths, tmp_path, cli, workers
):
    cut_off, gutted = tmp_path / "cut.h5", shutil.copy(granules[0], tmp_path / "gutted.h5")
    cut_off.write_bytes(granules[0].read_bytes()[:100_000])
    with h5py.File(gutted, "r+") as granule:
        del granule["gt3r/heights/lat_ph"]
    output, labels = tmp_path / "out" / "d.parquet", tmp_path / "out" / "l.parquet"
    files = [cut_off, granules[0], gutted, granules[1]]
    code, out, messages = cli(
        "photons", *files, "-o", output, "--labels", labels, "--workers", workers
    )
    assert code == 1
    assert "Wrote" in out
    assert "cut.h5: not HDF5, or cut off" in messages
    assert "gutted.h5: gt3r/heights has no lat_ph" in messages
    pd.testing.assert_frame_equal(pd.read_parquet(output), pd.read_parquet(lidar_depths))
    heights = [track.height for path in granules for track, _ in read_tracks(path)]
    np.testing.assert_array_equal(pd.read_parquet(labels)["h_ph"], np.concatenate(heights))
    assert not list(tmp_path.rglob(".partial*"))


def test_nothing_is_written_if_every_file_fails(tmp_path):
    with pytest.raises(BatchError, match="2 of 2"):
        nntoab.photons([tmp_path / "a.h5", tmp_path / "b.csv"], tmp_path / "d.csv")
    assert not list(tmp_path.iterdir())


def test_a_cluster_gives_the_same_depths(granules, lidar_depths, tmp_path):
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=1,
        processes=False,
        host="127.0.0.1",
        protocol="tcp",
        dashboard_address="127.0.0.1:0",
    ) as cluster:
        jobs = JobOptions(scheduler=cluster.scheduler_address)
        depths = nntoab.photons(
            granules, tmp_path / "d.csv", labels=tmp_path / "l.csv", job_options=jobs
        )
    pd.testing.assert_frame_equal(depths, pd.read_parquet(lidar_depths))
    assert (pd.read_csv(tmp_path / "l.csv")["label"] == "seafloor").sum() == len(depths)


@pytest.mark.parametrize("has_segments", [True, False])
def test_a_box_over_the_antimeridian_reads_only_its_part(granules, tmp_path, has_segments):
    path = shutil.copy(granules[0], tmp_path)
    with h5py.File(path, "r+") as granule:
        middle = np.median(granule["gt2l/heights/lon_ph"])
        for beam in (granule[name] for name in granule if name.startswith("gt")):
            for name in ("heights/lon_ph", "geolocation/reference_photon_lon"):
                beam[name][:] = (beam[name][:] - middle) % 360 - 180
            if not has_segments:
                del beam["geolocation/reference_photon_lat"]
    whole = nntoab.photons([path], tmp_path / "whole.csv")
    south, north = whole["lat"].quantile([0.05, 0.6])
    part = nntoab.photons([path], tmp_path / "part.csv", bbox=(179.99, south, -179.99, north))
    expected = whole[whole["lat"].between(south, north) & (whole["lon"].abs() > 179.99)]
    assert set(np.sign(part["lon"])) == {-1, 1}
    assert len(part) == pytest.approx(len(expected), rel=0.01)
    assert part["depth"].mean() == pytest.approx(expected["depth"].mean(), abs=0.05)

    corner = Area.of((179.995, south - 0.01, -179.995, south - 0.009))
    read = {track.beam: track for track, _ in read_tracks(tmp_path / granules[0].name, corner)}
    assert set(read) == {"gt2l", "gt2r"}
    assert np.ptp(read["gt2l"].along) < 4000


def test_memory_does_not_grow_with_the_number_of_beams(granules, tmp_path):
    def peak(beams):
        path = tmp_path / f"{len(beams)}.h5"
        with h5py.File(granules[0]) as source, h5py.File(path, "w") as granule:
            for beam in beams:
                source.copy("gt1l", granule, beam)
        tracemalloc.start()
        nntoab.photons([path], path.with_suffix(".csv"), labels=path.with_suffix(".parquet"))
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    nntoab.photons(granules[:1], tmp_path / "warm.csv")
    assert peak(BEAMS) < 1.2 * peak(BEAMS[:1])


def test_a_chosen_tide_source_replaces_atl03s_even_where_it_has_none(
    granules, lidar_depths, tmp_path, caplog
):
    own = pd.read_parquet(lidar_depths).dropna(subset="tide")
    assert set(own["tide_source"]) == {"ATL03"}
    # The gauge covers the first pass only, and rises 0.1 m an hour through 0.5 m at that moment.
    hours = np.arange(-3, 4)
    times = own["time"].iloc[0].round("s") + pd.to_timedelta(hours, unit="h")
    pd.DataFrame({"time": times, "level": 0.5 + 0.1 * hours}).to_csv(
        tmp_path / "g.csv", index=False
    )
    gauge = TideOptions(gauge=tmp_path / "g.csv", mean=0)
    depths = nntoab.photons(granules, tmp_path / "d.csv", tide_options=gauge)
    first, second = (depths[depths["granule"] == path.stem] for path in granules)
    np.testing.assert_allclose(first["tide"], 0.5, atol=0.002)
    assert first["tide_source"].str.contains("g.csv").all()
    assert second["tide"].isna().all()
    assert set(second["tide_source"]) == {""}
    assert "No tide was available" in caplog.text


def test_mixed_tide_sources_are_named(granules, tmp_path, caplog):
    track, _ = profile(600, floor=5)
    table = pd.DataFrame({"x_atc": track.along, "h_ph": track.height, "tide": 0.3})
    table.to_csv(tmp_path / "in.csv", index=False)
    nntoab.photons([granules[0], tmp_path / "in.csv"], tmp_path / "d.csv")
    assert "different sources (ATL03 and photon table)" in caplog.text


def test_fresh_water_is_deeper_and_unsure_depths_can_be_dropped(granules, tmp_path):
    sea = nntoab.photons(granules[:1], tmp_path / "sea.csv")
    fresh = WaterOptions(temperature=20, salinity=0)
    lake = nntoab.photons(
        granules[:1], tmp_path / "lake.csv", water_options=fresh, min_confidence=0.9
    )
    sure = sea["depth"][sea["confidence"] >= 0.9]
    assert 0 < len(sure) < len(sea)
    # Pure water's index is 1.3350 at 532 nm and 20 C.
    np.testing.assert_allclose(lake["depth"], sure * 1.34116 / 1.3350, rtol=1e-4)


def test_plots_show_the_floor_and_replace_nothing_unasked(tmp_path):
    from matplotlib.image import imread

    track, _ = profile(600, floor=5)
    table = pd.DataFrame({"x_atc": track.along, "h_ph": track.height, "beam": "../$\\bad$"})
    table.to_csv(tmp_path / "in.csv", index=False)
    nntoab.photons([tmp_path / "in.csv"], tmp_path / "d.csv", plots=tmp_path / "plots")
    (plot,) = tmp_path.rglob("*.png")
    assert plot.parent.name == "plots"
    pixels = (imread(plot)[..., :3] * 255).round()
    seen, corrected = (
        np.median(np.nonzero((pixels == colour).all(axis=2))[0])
        for colour in [(230, 159, 0), (123, 30, 0)]
    )
    assert corrected < seen, "the corrected floor is the higher"
    with pytest.raises(InputError, match="already exists"):
        nntoab.photons([tmp_path / "in.csv"], tmp_path / "e.csv", plots=plot.parent)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--bbox 10 5 11 4", "not a box"),
        ("--bbox 11 4 10 5", "not a box"),
        ("--temperature 290", "Celsius"),
        ("--salinity -1", "parts per thousand"),
        ("--min-confidence 80", "not a probability"),
        ("--min-confidence 0.5 --filter paper", "gives none"),
        ("--filter adaptiv", "Did you mean"),
    ],
)
def test_bad_flags_get_one_line(granules, tmp_path, cli, flags, cause):
    code, _, messages = cli("photons", granules[0], "-o", tmp_path / "d.csv", *flags.split())
    assert (code, messages.count("\n")) == (1, 1)
    assert cause in messages
